** WEATHER RULES: AERMOD sources, written by emisfact
** Pollutant: PM10
** Factors are for 192 hours from 2023-07-03 00:00 to 2023-07-11 00:00, in UTC-7.
** Use it in the SO pathway, with elevations in metres:
**   SO INCLUDED PM10.inc
**   SO INCLUDED groups.inc
** AERMOD must find PM10.hourly in the folder that it runs in.
** SRCPARAM gives the mean rate, which the factors multiply. Its values are:
**   AREA     g/s/m2, height m, sides m, angle, sigma z m
**   POINT    g/s, height m, temperature K, velocity m/s, diameter m
**   VOLUME   g/s, height m, sigma y m, sigma z m
**
** Group STACK: 0.0287666 g/s on average
SO LOCATION STACK        POINT    583000 4815000 1100
SO SRCPARAM STACK        0.0287666394 20 400 10 1
**
** Group PIT: 0.1726 g/s on average
SO LOCATION PIT          AREA     583100 4815100 1100
SO SRCPARAM PIT          4.31499591E-05 2 80 50 0 1
**
** Group SHED: 0.0575333 g/s on average
SO LOCATION SHED         VOLUME   582900 4814900 1100
SO SRCPARAM SHED         0.0575332788 5 4 2
**
** These sources take their rates from the hourly file.
SO HOUREMIS PM10.hourly PIT SHED STACK
