"""What the products of one answer share: an allowance, a log, and the stations that they choose from."""

from dataclasses import asdict, dataclass
from functools import cached_property

from portal.exchange.catalogue import catalogue_stations
from portal.exchange.fdsn.holdings import Holding
from portal.exchange.fdsn.inventory import Inventory
from portal.stations.models import Station
from processing.errors import ParameterError
from processing.formats.drm_limits import Environment, matches
from processing.formats.gse2_stations import ChannelPlace
from processing.formats.inventory import ListedSite
from processing.formats.short_codes import short_codes


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The most that one input may ask for, over all its messages. A segment is one channel over one span."""

    samples: int
    segments: int
    events: int
    rows: int


LIMITS = Limits(samples=100_000_000, segments=10_000, events=10_000, rows=200_000)
MAIL_LIMITS = Limits(samples=2_000_000, segments=2_000, events=1_000, rows=50_000)


class Order:
    """`notes` go in the answer's log, and `waveform_stations` in the count of requests."""

    def __init__(self, limits: Limits) -> None:
        self.limits, self.left = limits, asdict(limits)
        self.notes: list[str] = []
        self.waveform_stations: set[Station] = set()
        self._sites: dict[tuple[str, str], ListedSite] = {}

    def spend(self, what: str, amount: float) -> None:
        if round(amount) > self.left[what]:
            raise ParameterError(
                f"This would take the answer past {getattr(self.limits, what):,} {what}. "
                "Ask for a shorter time, or for fewer stations or channels."
            )
        self.left[what] -= round(amount)

    def stations(self, environment: Environment) -> list[Station]:
        """Those of STA_LIST, each named by its own code or by an element's."""
        return list(dict.fromkeys(station_of(one) for one in self.holdings(environment)))

    def holdings(self, environment: Environment) -> list[Holding]:
        """An array's code stands for all its elements."""
        names = [
            (one, self._names(one)) for one in self._inventory.holdings if matches(environment.networks, one.network)
        ]
        known = {name.upper() for _, own in names for name in own}
        unknown = [code for code in environment.stations if code not in known and not {"*", "?"} & set(code)]
        found = [one for one, own in names if matches(environment.stations, *own)]
        if not found and (environment.stations or environment.networks):
            raise ParameterError("No station here matches STA_LIST and NET_LIST. Ask for STATION without them.")
        self.notes += [f"No station here matches {code}." for code in unknown]
        return found

    def site(self, holding: Holding) -> ListedSite:
        if (key := (holding.network, holding.site)) not in self._sites:
            self._sites[key] = self._inventory.site(holding)
        return self._sites[key]

    def places(self, holding: Holding, environment: Environment) -> list[ChannelPlace]:
        """The epochs of a site's channels that CHAN_LIST and AUX_LIST allow."""
        listed = self.site(holding)
        return [
            ChannelPlace(
                epoch=epoch,
                code=self.site_code(holding.site),
                latitude=listed.site.latitude if epoch.latitude is None else epoch.latitude,
                longitude=listed.site.longitude if epoch.longitude is None else epoch.longitude,
                elevation_m=listed.site.elevation_m if epoch.elevation_m is None else epoch.elevation_m,
            )
            for epoch in (one.epoch for one in listed.channels)
            if matches(environment.channels, epoch.channel) and matches(environment.locations, epoch.location)
        ]

    def site_code(self, code: str) -> str:
        return self._noted(self._site_codes.get(code, code[:5]), code)

    def station_code(self, station: Station) -> str:
        """As in the bulletins."""
        return self._noted(self._station_codes.get(station.pk, station.code[:5]), station.code)

    def _noted(self, short: str, code: str) -> str:
        if short != code and (note := f"{short} is {code}.") not in self.notes:
            self.notes.append(note)
        return short

    def _names(self, holding: Holding) -> tuple[str, ...]:
        return holding.site, self._site_codes[holding.site], station_of(holding).code

    @cached_property
    def _inventory(self) -> Inventory:
        return Inventory()

    @cached_property
    def _site_codes(self) -> dict[str, str]:
        """A single station whose code is too long has the same short one here as in the bulletins."""
        holdings = self._inventory.holdings
        single = {
            one.site: self._station_codes.get(station_of(one).pk, "")
            for one in holdings
            if station_of(one).code == one.site
        }
        return short_codes(
            {one.site: single.get(one.site, "") for one in holdings}, frozenset(self._station_codes.values())
        )

    @cached_property
    def _station_codes(self) -> dict[int, str]:
        return {key: one.short_code for key, one in catalogue_stations().items()}


def station_of(holding: Holding) -> Station:
    assert holding.element is not None
    return holding.element.station
