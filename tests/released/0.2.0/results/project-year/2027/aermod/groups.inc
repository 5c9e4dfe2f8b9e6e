** Source groups. Include this after all other source cards.
** SHED
SO SRCGROUP SHED     SHED
SO SRCGROUP ALL
