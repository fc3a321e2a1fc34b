"""How each built-in liquid but ethanol is fitted, and which papers are rejected for what fault."""

from dataclasses import dataclass, field

from validation.densities import Point


@dataclass(frozen=True)
class Recipe:
    molar_mass: float
    # Of the Redlich-Kister series, and of its terms in temperature.
    order: int
    degree: int
    # The default curve's left-out rms from 5 to 50 °C. More than 5 % above it is a regression.
    recorded: float
    rejected: dict[str, str] = field(default_factory=dict)
    # For a paper that is at fault in part, the percentages (rounded) that are rejected.
    only: dict[str, tuple[int, ...]] = field(default_factory=dict)

    def rejects(self, point: Point) -> bool:
        doi, percent = point.source, round(point.mass_percent)
        return doi in self.rejected and percent in self.only.get(doi, (percent,))


PER_WATER = "its compositions fit grams per 100 g of water, not of solution"
RECIPES = {
    "glycerol": Recipe(
        92.09382,
        order=3,
        degree=2,
        recorded=0.35,
        rejected={
            "10.1016/j.jct.2016.02.026": "rounded to 1 kg/m3, with uneven steps",
            "10.1021/acs.jced.5b01080": "its slope halves above 99 %, as no other paper's does",
        },
    ),
    "ethylene-glycol": Recipe(
        62.06784,
        order=2,
        degree=2,
        recorded=0.36,
        rejected={
            "10.1016/j.fluid.2018.11.035": "its one mixture is 7 kg/m3 from all the other papers",
            "10.1016/j.jct.2006.01.011": "30 % is lighter than 20 %, and 60 % repeats 50 %",
            "10.1021/je020140j": "its pure glycol is up to 10 kg/m3 light",
            "10.1021/je9000697": "its pure glycol is up to 3.6 kg/m3 light",
        },
    ),
    "propylene-glycol": Recipe(76.09442, order=2, degree=3, recorded=0.62),
    "1,3-propanediol": Recipe(
        76.09442,
        order=1,
        degree=1,
        recorded=0.46,
        rejected={
            "10.1021/acs.jced.6b00526": "its mixtures expand a tenth more than two other papers', and its water at 45 °C is 0.6 kg/m3 heavy",
            "10.1021/acs.jced.8b00403": "its water is 1 kg/m3 heavy, and its mixtures up to 3",
        },
    ),
    "methanol": Recipe(
        32.04186,
        order=3,
        degree=1,
        recorded=0.51,
        rejected={
            "10.1021/je2003622": "its thermal expansion jumps threefold and back"
        },
        only={"10.1021/je2003622": (34,)},
    ),
    "1-propanol": Recipe(
        60.09502,
        order=4,
        degree=1,
        recorded=0.53,
        rejected={
            "10.1016/j.fluid.2007.07.066": PER_WATER,
            "10.1016/j.fluid.2008.01.004": PER_WATER,
            "10.1016/j.jct.2008.07.005": "its thermal expansion is erratic, and a third too low",
            "10.1016/j.jct.2013.11.036": "its 15 % is denser than its colder 13 %; 5 % is of that series",
        },
        only={"10.1016/j.jct.2013.11.036": (5, 15)},
    ),
    "2-propanol": Recipe(
        60.09502,
        order=5,
        degree=2,
        recorded=0.64,
        rejected={
            "10.1021/acs.jced.6b00019": "its slope swings from 1.2 to 3.7 kg/m3 a percent",
            "10.1021/je201010s": "its 21 and 33 % are 4 kg/m3 below three papers that agree",
        },
    ),
}
