** A PERMIT: AERMOD sources, written by emisfact
** Pollutant: NOX
** Factors are for 2023, in local standard time.
** Use it in the SO pathway, with elevations in metres:
**   SO INCLUDED NOX.inc
**   SO INCLUDED groups.inc
** SRCPARAM gives the mean rate, which the factors multiply. Its values are:
**   AREA     g/s/m2, height m, sides m, angle, sigma z m
**   POINT    g/s, height m, temperature K, velocity m/s, diameter m
**   VOLUME   g/s, height m, sigma y m, sigma z m
**
** Group STACK: 0.0287666 g/s on average
SO LOCATION STACK        POINT    583000 4815000 1100
SO SRCPARAM STACK        0.0287666394 20 400 10 1
**
** Group PIT: 0.0944984 g/s on average
SO LOCATION PIT          AREA     583100 4815100 1100
SO SRCPARAM PIT          2.36246026E-05 2 80 50 0 1
**
** Group SHED: 0.0143833 g/s on average
SO LOCATION SHED         VOLUME   582900 4814900 1100
SO SRCPARAM SHED         0.0143833197 5 4 2
**
** Factors of group STACK
** hours from midnight
SO EMISFACT STACK HROFDY 7*0 8*3 9*0
**
** Factors of group PIT
** hours from midnight
SO EMISFACT PIT HROFDY 8*0 9*2.6666667 7*0
**
** Factors of group SHED
** hours from midnight
SO EMISFACT SHED HROFDY 10*0 2*12 12*0
