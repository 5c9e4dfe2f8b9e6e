** Source groups. Include this after all other source cards.
** B1
SO SRCGROUP B1       B1
** B3
SO SRCGROUP B3       B3
** TANKS
SO SRCGROUP TANKS    TANKS
SO SRCGROUP ALL
