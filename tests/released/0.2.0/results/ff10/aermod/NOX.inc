** NEARBY SOURCES, TIMED BY SCC: AERMOD sources, written by emisfact
** Pollutant: NOX
** Factors are for 2023, in local standard time.
** Use it in the SO pathway, with elevations in metres:
**   SO INCLUDED NOX.inc
**   SO INCLUDED groups.inc
** SRCPARAM gives the mean rate, which the factors multiply. Its values are:
**   AREA     g/s/m2, height m, sides m, angle, sigma z m
**   POINT    g/s, height m, temperature K, velocity m/s, diameter m
**   POINTCAP g/s, height m, temperature K, velocity m/s, diameter m
**
** Group 101_R1: 0.719166 g/s on average
SO LOCATION 101_R1       POINT    584078.351 4816866.674 1100
SO SRCPARAM 101_R1       0.719165985 24.384 449.816666667 12.192 0.9144
**
** Group 101_R2: 0.115067 g/s on average
SO LOCATION 101_R2       POINTCAP 583996.119 4816976.723 1100
SO SRCPARAM 101_R2       0.115066558 9.144 477.594444444 9.144 0.3048
**
** Group 102_R1: 0.0575333 g/s on average
SO LOCATION 102_R1       AREA     581693.421 4813505.043 1100
SO SRCPARAM 102_R1       0.000103213843 3.6576 30.48 18.288 20 0
**
** Factors of group 101_R1
** Jan to Dec
SO EMISFACT 101_R1 MONTH 2*1.6416792 2*1.0944528 5*0.54722639 2*1.0944528 1.6416792
**
** Factors of group 102_R1
** Mon-Fri
SO EMISFACT 102_R1 HRDOW 6*0 1.020979 2.041958 8*3.0629371 2.041958 1.020979 6*0
** Sat
SO EMISFACT 102_R1 HRDOW 6*0 0.51048951 1.020979 8*1.5314685 1.020979 0.51048951 6*0
** Sun
SO EMISFACT 102_R1 HRDOW 24*0
