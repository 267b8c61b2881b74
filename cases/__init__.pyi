from .actions.auditing import audit_results as audit_results
from .actions.auditing import unchecked_in as unchecked_in
from .actions.exporting import export_market as export_market
from .actions.importing import import_nyiso as import_nyiso
from .actions.importing import import_rts_gmlc as import_rts_gmlc
from .actions.importing import import_system as import_system
from .actions.price_table import import_prices as import_prices
from .actions.results import Results as Results
from .actions.results import open_results as open_results
from .actions.running import run_study as run_study
from .study.checks import check_study as check_study
from .study.checks import study_warnings as study_warnings
from .study.file import bundled_studies as bundled_studies
from .study.file import init_study as init_study
from .study.file import load_study as load_study
from .study.file import write_study as write_study
from .study.records import Case as Case
from .study.records import LoadChange as LoadChange
from .study.records import Period as Period
from .study.records import Study as Study
from .study.records import Sweep as Sweep
from .study.runs import Run as Run
from .study.setups import Setup as Setup
from .synthetic.studies import write_weather_years as write_weather_years

__version__: str
