"""The plugin API: the names that a plugin or a script imports.

Each name is imported on first use, so that a command pays only for what it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from railnoised.links.link import Link as Link
    from railnoised.links.link import LinkTimeout as LinkTimeout
    from railnoised.links.link import ModemLine as ModemLine
    from railnoised.links.opening import Port as Port
    from railnoised.model.errors import InputError as InputError
    from railnoised.model.errors import InstrumentError as InstrumentError
    from railnoised.model.errors import suggestion as suggestion
    from railnoised.model.finding import Check as Check
    from railnoised.model.finding import Figure as Figure
    from railnoised.model.finding import Finding as Finding
    from railnoised.model.finding import Outlook as Outlook
    from railnoised.model.flags import Flag as Flag
    from railnoised.model.quantity import Combine as Combine
    from railnoised.model.quantity import Quantity as Quantity
    from railnoised.model.quantity import find_quantity as find_quantity
    from railnoised.model.reading import Event as Event
    from railnoised.model.reading import Identity as Identity
    from railnoised.model.reading import Reading as Reading
    from railnoised.model.series import Series as Series
    from railnoised.model.sheet import Entry as Entry
    from railnoised.model.sheet import Sheet as Sheet
    from railnoised.model.span import Span as Span
    from railnoised.model.text import printable as printable
    from railnoised.model.text import spreadsheet_safe as spreadsheet_safe
    from railnoised.model.times import duration_text as duration_text
    from railnoised.model.times import iso_time as iso_time
    from railnoised.model.times import local_time as local_time
    from railnoised.model.times import parse_duration as parse_duration
    from railnoised.model.times import parse_time as parse_time
    from railnoised.model.times import parse_zone as parse_zone
    from railnoised.model.times import span_text as span_text
    from railnoised.plugin.driver import Driver as Driver
    from railnoised.plugin.driver import Report as Report
    from railnoised.plugin.driver import Session as Session
    from railnoised.plugin.hooks import Register as Register
    from railnoised.plugin.hooks import hookimpl as hookimpl
    from railnoised.plugin.importer import Imported as Imported
    from railnoised.plugin.importer import Importer as Importer
    from railnoised.plugin.importer import ImportOptions as ImportOptions
    from railnoised.plugin.options import FilePath as FilePath
    from railnoised.plugin.options import Options as Options
    from railnoised.plugin.options import Seconds as Seconds
    from railnoised.plugin.output import Feed as Feed
    from railnoised.plugin.output import Output as Output
    from railnoised.plugin.rule import Evidence as Evidence
    from railnoised.plugin.rule import Rule as Rule
    from railnoised.record.reader import Record as Record
    from railnoised.record.writer import RecordWriter as RecordWriter

_MODULES = {
    "links.link": "Link LinkTimeout ModemLine",
    "links.opening": "Port",
    "model.errors": "InputError InstrumentError suggestion",
    "model.finding": "Check Figure Finding Outlook",
    "model.flags": "Flag",
    "model.quantity": "Combine Quantity find_quantity",
    "model.reading": "Event Identity Reading",
    "model.series": "Series",
    "model.sheet": "Entry Sheet",
    "model.span": "Span",
    "model.text": "printable spreadsheet_safe",
    "model.times": "duration_text iso_time local_time span_text "
    "parse_duration parse_time parse_zone",
    "plugin.driver": "Driver Report Session",
    "plugin.hooks": "Register hookimpl",
    "plugin.importer": "Imported Importer ImportOptions",
    "plugin.options": "FilePath Options Seconds",
    "plugin.output": "Feed Output",
    "plugin.rule": "Evidence Rule",
    "record.reader": "Record",
    "record.writer": "RecordWriter",
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}

if not TYPE_CHECKING:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'railnoised' has no attribute {name!r}")
        return getattr(import_module(f"railnoised.{_HOMES[name]}"), name)
