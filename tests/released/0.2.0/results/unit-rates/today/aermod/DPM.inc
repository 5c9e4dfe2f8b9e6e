** TWO PLANS AT UNIT RATES, TODAY: AERMOD sources, written by emisfact
** Pollutant: DPM
** Factors are for 2023, in local standard time.
** Use it in the SO pathway, with elevations in metres:
**   SO INCLUDED DPM.inc
**   SO INCLUDED groups.inc
** SRCPARAM gives the mean rate, which the factors multiply. Its values are:
**   AREA     g/s/m2, height m, sides m, angle, sigma z m
**   POINT    g/s, height m, temperature K, velocity m/s, diameter m
**   VOLUME   g/s, height m, sigma y m, sigma z m
**
** Group STACK: 1 g/s on average
SO LOCATION STACK        POINT    583000 4815000 1100
SO SRCPARAM STACK        1 20 400 10 1
**
** Group PIT: 1 g/s on average
SO LOCATION PIT          AREA     583100 4815100 1100
SO SRCPARAM PIT          0.00025 2 80 50 0 1
**
** Group SHED: 1 g/s on average
SO LOCATION SHED         VOLUME   582900 4814900 1100
SO SRCPARAM SHED         1 5 4 2
**
** Factors of group PIT
** Dec-Feb to Mar-May
SO EMISFACT PIT SEASHR 48*0
** Jun-Aug
SO EMISFACT PIT SEASHR 8*0 8*11.902174 8*0
** Sep-Nov
SO EMISFACT PIT SEASHR 24*0
**
** Factors of group SHED
** Dec-Feb to Mar-May
SO EMISFACT SHED SEASHR 48*0
** Jun-Aug
SO EMISFACT SHED SEASHR 8*0 8*11.902174 8*0
** Sep-Nov
SO EMISFACT SHED SEASHR 24*0
