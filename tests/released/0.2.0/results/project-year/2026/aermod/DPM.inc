** A JOB ON OTHER YEARS' WEATHER, 2026: AERMOD sources, written by emisfact
** Pollutant: DPM
** Factors are for 2023, in local standard time.
** Use it in the SO pathway, with elevations in metres:
**   SO INCLUDED DPM.inc
**   SO INCLUDED groups.inc
** SRCPARAM gives the mean rate, which the factors multiply. Its values are:
**   VOLUME   g/s, height m, sigma y m, sigma z m
**
** Group SHED: 0.877383 g/s on average
SO LOCATION SHED         VOLUME   582900 4814900 1100
SO SRCPARAM SHED         0.877382502 5 4 2
**
** Factors of group SHED
** Mon-Fri, Jan to Oct
SO EMISFACT SHED MHRDOW 240*0
** Mon-Fri, Nov
SO EMISFACT SHED MHRDOW 8*0 8*17.95082 8*0
** Mon-Fri, Dec
SO EMISFACT SHED MHRDOW 8*0 8*17.95082 8*0
** Sat, Jan to Oct
SO EMISFACT SHED MHRDOW 240*0
** Sat, Nov to Dec
SO EMISFACT SHED MHRDOW 8*0 8*17.95082 8*0  8*0 8*17.95082 8*0
** Sun, Jan to Oct
SO EMISFACT SHED MHRDOW 240*0
** Sun, Nov to Dec
SO EMISFACT SHED MHRDOW 8*0 8*17.95082 8*0  8*0 8*17.95082 8*0
