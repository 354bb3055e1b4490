"""The built-in importers."""

from railnoised import Register, hookimpl

_IMPORTERS = {
    "01db": "formats.fusion:Fusion",
    "apple-health": "formats.apps.apple_health:AppleHealth",
    "audio": "audio:AudioImporter",
    "bk-2250": "formats.bruel_kjaer:BruelKjaer",
    "cirrus": "formats.cirrus:Cirrus",
    "convergence": "formats.convergence:Convergence",
    "decibel-x": "formats.apps.decibel_x:DecibelX",
    "extech": "formats.extech:Extech",
    "larson-davis": "formats.larson_davis:LarsonDavis",
    "norsonic": "formats.norsonic:Norsonic",
    "nti": "formats.nti:Nti",
    "nti-rta": "formats.nti:NtiSpectrum",
    "nvspl": "formats.nvspl:Nvspl",
    "openoise": "formats.apps.openoise:OpeNoise",
    "railnoised": "formats.own_export:OwnExport",
    "reed": "formats.reed:Reed",
    "rion": "formats.rion:Rion",
    "svantek": "formats.svantek:Svantek",
    "table": "formats.plain:PlainTable",
}


@hookimpl
def register_importers(register: Register) -> None:
    for name, target in _IMPORTERS.items():
        register(name, f"{__name__}.{target}")
