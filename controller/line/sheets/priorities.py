"""The words that say whether an order is a rush, in English, Italian, German, French and Spanish."""

_YES = "yes|y|true|1|x|✓|✔|si|sì|sí|vero|ja|j|wahr|oui|vrai|verdadero"
_NO = "no|n|false|0||-|falso|nein|falsch|non|faux"
_URGENT = (
    "rush|urgent|high|very high|highest|hot|critical|emergency|expedite|expedited|express|asap|immediate"
    "|urgente|alta|alto|eilig|dringend|hoch|sehr hoch|haute|élevée"
)
_USUAL = (
    "normal|standard|std|regular|routine|default|none|medium|med|low|very low|lowest|not urgent"
    "|normale|media|bassa|mittel|niedrig|moyenne|basse|baja|estándar"
)

RUSH = frozenset(f"{_YES}|{_URGENT}".split("|"))
ORDINARY = frozenset(f"{_NO}|{_USUAL}".split("|"))
