"""The built-in importers."""

from railnoised import Register, hookimpl

_IMPORTERS = {
    "01db": "fusion:Fusion",
    "audio": "audio:AudioImporter",
    "bk-2250": "bruel_kjaer:BruelKjaer",
    "cirrus": "cirrus:Cirrus",
    "convergence": "convergence:Convergence",
    "larson-davis": "larson_davis:LarsonDavis",
    "norsonic": "norsonic:Norsonic",
    "nti": "nti:Nti",
    "nti-rta": "nti:NtiSpectrum",
    "nvspl": "nvspl:Nvspl",
    "railnoised": "own_export:OwnExport",
    "reed": "reed:Reed",
    "svantek": "svantek:Svantek",
    "table": "plain:PlainTable",
}


@hookimpl
def register_importers(register: Register) -> None:
    for name, target in _IMPORTERS.items():
        register(name, f"{__name__}.{target}")
