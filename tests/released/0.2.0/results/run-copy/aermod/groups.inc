** Source groups. Include this after all other source cards.
** STACKS
SO SRCGROUP STACKS   S1-S2
** SHED
SO SRCGROUP SHED     SHED
SO SRCGROUP ALL
