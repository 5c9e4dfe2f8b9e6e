** CALCULATORS: AERMOD sources, written by emisfact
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
** Group STACK: 0.0852931 g/s on average
SO LOCATION STACK        POINT    583000 4815000 1100
SO SRCPARAM STACK        0.0852930858 20 400 10 1
**
** Group PIT: 0.0687359 g/s on average
SO LOCATION PIT          AREA     583100 4815100 1100
SO SRCPARAM PIT          1.71839726E-05 2 80 50 0 1
**
** Group SHED: 0 g/s on average
SO LOCATION SHED         VOLUME   582900 4814900 1100
SO SRCPARAM SHED         0 5 4 2
**
** Factors of group STACK
** hours from midnight
SO EMISFACT STACK HROFDY 7*0.84317032 10*1.2195616 7*0.84317032
**
** Factors of group PIT
** Mon-Fri, Dec-Feb to Mar-May
SO EMISFACT PIT SHRDOW 7*0 10*2.2710131 7*0  7*0 10*2.2710131 7*0
** Mon-Fri, Jun-Aug
SO EMISFACT PIT SHRDOW 7*0 2.2710131 2.3712264 2.571653 2*2.7720796 2.571653 2.3712264 3*2.2710131 7*0
** Mon-Fri, Sep-Nov
SO EMISFACT PIT SHRDOW 7*0 10*2.2710131 7*0
** Sat, Dec-Feb to Mar-May
SO EMISFACT PIT SHRDOW 7*0 10*2.2710131 7*0  7*0 10*2.2710131 7*0
** Sat, Jun-Aug
SO EMISFACT PIT SHRDOW 7*0 2.2710131 3.0226129 4.5258124 2*6.0290118 4.5258124 3.0226129 3*2.2710131 7*0
** Sat, Sep-Nov
SO EMISFACT PIT SHRDOW 7*0 10*2.2710131 7*0
** Sun, Dec-Feb to Mar-May
SO EMISFACT PIT SHRDOW 7*0 10*2.2710131 7*0  7*0 10*2.2710131 7*0
** Sun, Jun-Aug
SO EMISFACT PIT SHRDOW 7*0 2.2710131 3.0226129 4.5258124 2*6.0290118 4.5258124 3.0226129 3*2.2710131 7*0
** Sun, Sep-Nov
SO EMISFACT PIT SHRDOW 7*0 10*2.2710131 7*0
