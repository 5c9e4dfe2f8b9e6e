** Source groups. Include this after all other source cards.
** 101_R1
SO SRCGROUP 101_R1   101_R1
** 101_R2
SO SRCGROUP 101_R2   101_R2
** 102_R1
SO SRCGROUP 102_R1   102_R1
SO SRCGROUP ALL
