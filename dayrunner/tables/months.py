"""Puts the words of a date into English, which is all that `dateutil` reads."""

import re

from dayrunner.tables.cells import without_accents

# Spanish, German, French, Italian, Portuguese and Dutch.
_MONTHS = {
    "Jan": "enero ene januar janner janvier janv gennaio gen janeiro januari",
    "Feb": "febrero februar fevrier fevr fev febbraio fevereiro februari",
    "Mar": "marzo marz maerz mrz mars marco maart mrt",
    "Apr": "abril abr avril avr aprile",
    "May": "mayo mai maggio mag maio mei",
    "Jun": "junio juni juin giugno giu junho",
    "Jul": "julio juli juillet juil luglio lug julho",
    "Aug": "agosto ago aout augustus",
    "Sep": "septiembre setiembre septembre settembre set setembro",
    "Oct": "octubre oktober okt octobre ottobre ott outubro out",
    "Nov": "noviembre novembre novembro",
    "Dec": "diciembre dic dezember dez decembre dicembre dezembro",
}
FOREIGN_WEEKDAYS = (
    "lunes montag lundi",
    "martes dienstag mardi",
    "miercoles mittwoch mercredi",
    "jueves donnerstag jeudi",
    "viernes freitag vendredi",
    "sabado samstag samedi",
    "domingo sonntag dimanche",
)
"""In Spanish, German and French, from Monday on."""
_LEFT_OUT = " ".join([*FOREIGN_WEEKDAYS, "de del den le las um"])
_ENGLISH = {word: month for month, words in _MONTHS.items() for word in words.split()}
_ENGLISH |= dict.fromkeys(_LEFT_OUT.split(), "")


def in_english(text: str) -> str:
    text = re.sub(r"(?:(?<=\d)|^) *a (?=las |\d)|(?<=\b1)er\b", " ", without_accents(text))
    translated = re.sub(r"([A-Za-z]+)\.?", lambda word: _ENGLISH.get(word[1].lower(), word[0]), text)
    return " ".join(translated.split()).strip(", ")
