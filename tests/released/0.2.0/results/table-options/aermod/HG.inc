** A CLIENT'S TABLES: AERMOD sources, written by emisfact
** Pollutant: HG
** Factors are for 2023, in local standard time.
** Use it in the SO pathway, with elevations in metres:
**   SO INCLUDED HG.inc
**   SO INCLUDED groups.inc
** SRCPARAM gives the mean rate, which the factors multiply. Its values are:
**   POINT    g/s, height m, temperature K, velocity m/s, diameter m
**   VOLUME   g/s, height m, sigma y m, sigma z m
**
** Group B1: 0.000575333 g/s on average
SO LOCATION B1           POINT    583283.644 4815746.031 1097.28
SO SRCPARAM B1           0.000575332788 30.48 449.816666667 13.712280601 1.524
**
** Group B3: 3.59583e-06 g/s on average
SO LOCATION B3           POINT    582876.617 4815963.158 1097.28
SO SRCPARAM B3           3.59582992E-06 18.288 488.705555556 16.1701422181 0.6096
**
** Group TANKS: 0 g/s on average
SO LOCATION TANKS        VOLUME   583200 4815900 1100
SO SRCPARAM TANKS        0 4 2.79069767442 3.72093023256
**
** Factors of group B1
** Mon-Fri
SO EMISFACT B1 HRDOW 7*0 12*2.3397436 5*0
** Sat
SO EMISFACT B1 HRDOW 7*0 12*2.3397436 5*0
** Sun
SO EMISFACT B1 HRDOW 24*0
**
** Factors of group B3
** Mon-Fri
SO EMISFACT B3 HRDOW 7*0 4*8.4230769 13*0
** Sat to Sun
SO EMISFACT B3 HRDOW 48*0
