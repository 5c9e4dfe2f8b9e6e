** Source groups. Include this after all other source cards.
** STACK
SO SRCGROUP STACK    STACK
SO SRCGROUP ALL
