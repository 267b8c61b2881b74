from .backtesting.replay import backtest as backtest
from .backtesting.replay import summarise_backtest as summarise_backtest
from .day_ahead.bands import BANDS as BANDS
from .day_ahead.bands import Band as Band
from .day_ahead.bands import band_of as band_of
from .day_ahead.bands import optimise_bands as optimise_bands
from .day_ahead.experiments import risk_frontier as risk_frontier
from .day_ahead.experiments import scenario_convergence as scenario_convergence
from .day_ahead.figures import curves_figure as curves_figure
from .day_ahead.optimiser import Bid as Bid
from .day_ahead.optimiser import optimise_bid as optimise_bid
from .day_ahead.spikes import with_spike_steps as with_spike_steps
from .files import offer_sheet as offer_sheet
from .files import read_history as read_history
from .files import read_scenarios as read_scenarios
from .files import write_bid as write_bid
from .market_bidder import PRICE_HISTORY_DAYS as PRICE_HISTORY_DAYS
from .market_bidder import BidderSettings as BidderSettings
from .market_bidder import make_bidders as make_bidders
from .plant import Battery as Battery
from .plant import BidSettings as BidSettings
from .plant import Plant as Plant
from .scenarios.forecaster import ForecastSettings as ForecastSettings
from .scenarios.forecaster import History as History
from .scenarios.forecaster import make_scenarios as make_scenarios
from .scenarios.tree import Scenarios as Scenarios

__version__: str
