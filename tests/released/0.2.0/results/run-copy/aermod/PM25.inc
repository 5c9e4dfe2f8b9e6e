** A COPY FOR EACH POLLUTANT: AERMOD sources, written by emisfact
** Pollutant: PM25
** Factors are for 2023, in local standard time.
** Use it in the SO pathway, with elevations in metres:
**   SO INCLUDED PM25.inc
**   SO INCLUDED groups.inc
** SRCPARAM gives the mean rate, which the factors multiply. Its values are:
**   POINT    g/s, height m, temperature K, velocity m/s, diameter m
**   POINTCAP g/s, height m, temperature K, velocity m/s, diameter m
**   VOLUME   g/s, height m, sigma y m, sigma z m
**
** Group STACKS: 0.143833 g/s on average
SO LOCATION S1           POINT    583000 4815000 1100
SO SRCPARAM S1           0.0719165985 30 400 8 1.5
SO LOCATION S2           POINTCAP 583050 4815000 1100
SO SRCPARAM S2           0.0719165985 20 350 6 1
**
** Group SHED: 0.0143833 g/s on average
SO LOCATION SHED         VOLUME   582900 4814900 1100
SO SRCPARAM SHED         0.0143833197 5 4 2
**
** Factors of group STACKS
** hours from midnight
SO EMISFACT S1-S2 HROFDY 6*0 12*2 6*0
