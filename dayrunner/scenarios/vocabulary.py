"""Breaks a column's heading into concepts, so that `Time window from` and `Zeitfenster von` are alike."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from dayrunner.tables.cells import without_accents
from dayrunner.tables.units import LOAD_MEASURES, unit_called

# English first; then Spanish, German and French, with some Italian, Portuguese and Dutch.
_WORDS = {
    "pickup": "pickup collection collect sender origin shipper recogida origen abhol abholung absender "
    "enlevement ramassage collecte expediteur ritiro coleta ophaal",
    "delivery": "delivery deliver dropoff drop destination dest shipping ship recipient consignee receiver "
    "entrega destino destinatario envio liefer lieferung zustell zustellung empfanger livraison "
    "destinataire consegna bezorg lever",
    "start": "from start starts begin earliest after open opens opening desde inicio von ab beginn "
    "fruheste fruhestens debut ouverture dalle vanaf",
    "end": "to end ends until till latest before by close closes closing deadline due cutoff hasta fin "
    "limite bis ende spateste spatestens frist fermeture alle fim tot",
    "start pickup": "ready",
    "most": "max maximum limit",
    "promise": "promised promise sla",
    "shut": "closed not unavailable geschlossen cerrado ferme",
    "return": "return returns empties leergut retour",
    "access": "gate door access buzzer cod",
    "distance": "distance range mileage",
    "speed": "speed velocidad geschwindigkeit vitesse",
    "window": "window windows slot tw am pm hours timeframe appointment ventana franja horario "
    "fenster zeiten creneau plage horaire horaires fascia orario janela tijdvak",
    "time": "time times hour hora horaria zeit uhrzeit heure ora oraria tijd",
    "date": "date day fecha dia datum liefertag wochentag termin jour data dag",
    "arrival": "arrive arrival complete llegada ankunft arrivee",
    "created": "created creation ordered placed booked received creado bestellt erstellt",
    "duration": "duration dwell unloading standzeit descarga duracion dauer duree durata duracao",
    "service": "service handling servicio tiempo temps",
    "lat": "lat latitude latitud breitengrad latitudine",
    "lon": "lon lng long longitude longitud langengrad longitudine",
    "x": "x",
    "y": "y",
    "place": "location coordinates coordinate coords coord gps geo geocode position point wkt geometry map "
    "maps coordenadas ubicacion koordinaten standort coordonnees",
    "address": "address addr street house city town suburb state province county zip postal postcode country "
    "apartment apt suite piso municipio commune complement direccion calle ciudad poblacion localidad "
    "provincia cp adresse anschrift strasse "
    "haus plz postleitzahl ort stadt land rue ville pays indirizzo citta endereco adres straat plaats",
    "name": "name alias company contact nombre firma nom nome naam",
    "customer": "customer client cliente kunde kunden klant",
    "phone": "phone tel telephone mobile cell telefono movil telefon handy portable telefoon",
    "notes": "notes note instructions instruction comments comment remarks remark description details notas "
    "observaciones obs comentarios bemerkung bemerkungen notiz hinweis remarques commentaire opmerking",
    "reference": "reference ref tracking barcode po waybill albaran lieferschein bl referencia referenz",
    "order": "order job task shipment request stop consignment visit pedido auftrag bestell bestellung "
    "commande ordine",
    "id": "id identifier",
    "number": "no nr num number n numero nummer",
    "code": "code codigo",
    "weight": "weight wt mass payload peso gewicht nutzlast poids",
    "volume": "volume vol cube volumen",
    "count": "quantity qty count parcels packages pieces pcs boxes cartons crates cases items units pallets "
    "cantidad bultos cajas palets anzahl menge pakete paletten quantite colis palettes colli aantal",
    "load": "load demand capacity carga capacidad ladung kapazitat capacite",
    "unit": "unit uom each per einheit unidad unite",
    "item": "item sku product parcel package producto artikel article",
    "type": "type kind activity action operation tipo typ art",
    "skills": "skills skill",
    "features": "features",
    "priority": "priority urgency prioridad prioritat priorite",
    "status": "status estado statut",
    "related": "related linked",
    "vehicle": "vehicle van driver courier rider plate registration vehiculo conductor fahrzeug fahrer "
    "vehicule chauffeur",
    "shift": "shift work working turno schicht arbeits",
    "break": "break lunch pausa pause",
    "depot": "depot warehouse hub home almacen lager",
    "harmless": "billing bill invoice paid payment price cost fee rate tax discount value cash email birth "
    "travel driving transit internal contract precio factura preis rechnung rechnungs prix facturation",
    "record": "updated modified exported printed scanned signed completed delivered picked fulfilled actual "
    "eta arrived departed started finished expiry expires best use valid call",
    "": "the of at on in for line first last full total gross gesamt brutto requested preferred scheduled "
    "agreed required route run local optional hh mm ss dd yy yyyy de del la du d en wunsch",
}
_CONCEPTS = {word: concepts.split() for concepts, words in _WORDS.items() for word in words.split()}
_PHRASES = (
    (r"\bpick up\b|\b(ship|dispatch)(?= (date|by)\b)", "pickup"),
    (r"^del col$", "delivery collection"),
    (r"\bdrop off\b", "dropoff"),
    (r"\bpost code\b", "postcode"),
    (r"\b(not? (before|earlier than))\b", "earliest"),
    (r"\b(not? (after|later than))\b", "latest"),
    (r"(?<=window) stop\b", " end"),
    (r"\b(time (at|per|on) (stop|site|location)|(stop|on ?site) time)\b", "duration"),
    (r"\bsecond(?= )", "2"),
)
_SHORTEST_PART = 3


class ParsedHeading(NamedTuple):
    words: tuple[str, ...]
    concepts: tuple[str, ...]
    has_unknown_word: bool
    unit: str
    """As it is spelt; empty if there is none."""
    ordinal: int
    """The 2 of `Time window 2`."""

    @property
    def stops(self) -> set[str]:
        """Which of `pickup` and `delivery` it names."""
        return {"pickup", "delivery"} & set(self.concepts)

    def word_for(self, concept: str) -> str:
        return next(word for word in self.words if concept in _CONCEPTS.get(word, ()))


def snake_case(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", name))
    return "_".join(re.findall(r"[^\W_]+", spaced.lower()))


@lru_cache(maxsize=4_096)
def parse_heading(written: str) -> ParsedHeading:
    text = snake_case(without_accents(written[:200]).replace("ß", "ss").replace("#", " no ")).replace(
        "_", " "
    )
    for phrase, word in _PHRASES:
        text = re.sub(phrase, word, text)
    text, unit = _without_unit(text, in_brackets=written.rstrip().endswith((")", "]")))
    ordinals = re.findall(r"\d+", text)
    words = [part for word in re.findall(r"[^\W\d]+", text) for part in _parts(word) or [word]]
    concepts = [concept for word in words for concept in _CONCEPTS.get(word, ())]
    if of_load := unit_called(unit, *LOAD_MEASURES):
        concepts.append(of_load.measure)
    elif unit not in ("m", "h", "hours") and unit_called(unit, "duration"):
        concepts.append("minutes")
    elif unit != "m" and (other := unit_called(unit, "distance", "speed")):
        concepts.append(other.measure)
    unknown = any(word not in _CONCEPTS for word in words)
    return ParsedHeading(tuple(words), tuple(concepts), unknown, unit, int(ordinals[0]) if ordinals else 1)


def _without_unit(text: str, in_brackets: bool) -> tuple[str, str]:
    *rest, last = re.sub(r"\b(km h|cu ft)$", lambda found: found[0].replace(" ", ""), text).split() or [""]
    is_unit = unit_called(last, *LOAD_MEASURES, "duration", "distance", "speed") is not None
    # Outside brackets, `hours` is a window, and one letter or `min` alone is no unit.
    if is_unit and (in_brackets or (last not in ("hours", "hour") and len(text) > 1 and text != "min")):
        return " ".join(rest), last
    unit = next((word for word in rest if len(word) > 1 and unit_called(word, *LOAD_MEASURES)), "")
    return " ".join(word for word in (*rest, last) if word != unit), unit


def _parts(word: str) -> list[str] | None:
    """The known words that a compound such as `timewindow` or `Auftragsnummer` consists of."""
    if word in _CONCEPTS:
        return [word]
    for cut in range(min(len(word) - 2, 16), _SHORTEST_PART - 1, -1):
        head, tail = word[:cut], word[cut:]
        if head in _CONCEPTS and len(word) < 40:
            rest = _parts(tail) or (_parts(tail[1:]) if tail.startswith("s") else None)
            if rest:
                return [head, *rest]
    return None
