** A JOB ON OTHER YEARS' WEATHER, 2027: AERMOD sources, written by emisfact
** Pollutant: DPM
** Factors are for 2023, in local standard time.
** Use it in the SO pathway, with elevations in metres:
**   SO INCLUDED DPM.inc
**   SO INCLUDED groups.inc
** SRCPARAM gives the mean rate, which the factors multiply. Its values are:
**   VOLUME   g/s, height m, sigma y m, sigma z m
**
** Group SHED: 0.445883 g/s on average
SO LOCATION SHED         VOLUME   582900 4814900 1100
SO SRCPARAM SHED         0.445882911 5 4 2
**
** Factors of group SHED
** Mon-Fri, Jan
SO EMISFACT SHED MHRDOW 8*0 8*35.322581 8*0
** Mon-Fri, Feb to Dec
SO EMISFACT SHED MHRDOW 264*0
** Sat, Jan
SO EMISFACT SHED MHRDOW 8*0 8*35.322581 8*0
** Sat, Feb to Dec
SO EMISFACT SHED MHRDOW 264*0
** Sun, Jan
SO EMISFACT SHED MHRDOW 8*0 8*35.322581 8*0
** Sun, Feb to Dec
SO EMISFACT SHED MHRDOW 264*0
