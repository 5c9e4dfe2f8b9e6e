** Source groups. Include this after all other source cards.
** STACK
SO SRCGROUP STACK    STACK
** PIT
SO SRCGROUP PIT      PIT
** SHED
SO SRCGROUP SHED     SHED
SO SRCGROUP ALL
