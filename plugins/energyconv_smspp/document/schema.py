"""The variables of each SMS++ class: their axes, netCDF types and defaults."""

from __future__ import annotations

from collections.abc import Mapping
from math import inf
from typing import Any, NamedTuple

TIME = "TimeHorizon"
NODES, LINES, BRANCHES = "NumberNodes", "NumberLines", "NumberBranches"
GENERATORS, STORAGES = "NumberElectricalGenerators", "NumberStorages"
ARCS, RESERVOIRS, PIECES = "NumberArcs", "NumberReservoirs", "TotalNumberPieces"
POLLUTANTS, BUDGETS = "NumberPollutants", "TotalNumberPollutantZones"
INTERVALS, NETWORKS = "NumberIntervals", "NumberNetworks"
INSTANTS, OUTPUTS, OUTPUT_GENERATORS = "NumberInstants", "NumberOutputs", "NumberOutputGenerators"
ANY = "any"
"""The one axis of a variable whose size its reader checks."""

RESERVES = ("Primary", "Secondary")
SERVICES = (*RESERVES, "Inertia")


class Field(NamedTuple):
    """`default` stands for an absent variable. Only a `limit` may be infinite."""

    axes: tuple[str, ...]
    type: str
    default: float
    limit: bool

    @property
    def is_text(self) -> bool:
        return self.type in ("O", "S1")

    def type_for(self, values: Any) -> str:
        """Return the type to write. Of the indices, only `GeneratorNode` can hold -1."""
        return "i4" if self.type == "u4" and (values < 0).any() else self.type


def _fields(
    names: str, *axes: str, type: str = "f8", default: float = 0.0, limit: bool = False
) -> dict[str, Field]:
    return dict.fromkeys(names.split(), Field(axes, type, default, limit))


def _range(low: str, high: str, *axes: str) -> dict[str, Field]:
    """Two limits that are infinite unless given."""
    lower = _fields(low, *axes, default=-inf, limit=True)
    return lower | _fields(high, *axes, default=inf, limit=True)


def _design(prefix: str = "", *axes: str) -> dict[str, Field]:
    free = _fields(f"{prefix}InvestmentCost {prefix}MinCapacityDesign", *axes)
    return free | _fields(f"{prefix}MaxCapacityDesign", *axes, default=1, limit=True)


def _ramps(*axes: str) -> dict[str, Field]:
    return _fields("DeltaRampUp DeltaRampDown", *axes, default=inf, limit=True)


_UNIT = {
    **_fields("ChangeIntervals", ANY, type="u4"),
    **_fields("Scale", default=1),
    **_fields("OutputCarrier", OUTPUT_GENERATORS, OUTPUTS, type="O"),
    **_fields("OutputEfficiency", TIME, OUTPUT_GENERATORS, OUTPUTS, default=1),
}

_LINES = {
    **_fields("StartLine EndLine HyperArcID", BRANCHES, type="u4"),
    **_fields("MinPowerFlow MaxPowerFlow", LINES, TIME, limit=True),
    **_fields("Efficiency", BRANCHES, TIME, default=1),
    **_fields("LineSusceptance NetworkCost", LINES),
    **_fields("NodeName", NODES, type="O"),
    **_fields("LineName", LINES, type="O"),
}
PRICES = ("BuyPrice", "SellPrice", "RewardPrice", "PenaltyPrice")
NETWORK_DATA = (*_LINES, *PRICES, "PeakTariff")
"""What a network takes from its UCBlock, unless it has a NumberNodes of its own."""
_NETWORK = _fields("ActiveDemand", INTERVALS, NODES) | _fields("ConstantTerm")

_MAPPINGS = {
    **_fields("SetSize SetElements", ANY, type="u4"),
    **_fields("FunctionName", "NumberDataMappings", type="O"),
    **_fields("Caller DataType", "NumberDataMappings", type="S1"),
}
_SCENARIOS = _fields("Scenarios", "NumberScenarios", "ScenarioSize", limit=True)

CLASSES: Mapping[str, Mapping[str, Field]] = {
    "UCBlock": {
        **_LINES,
        **_fields("ActivePowerDemand", NODES, TIME),
        **_fields("GeneratorNode", GENERATORS, type="u4"),
        **_fields("PrimaryZones SecondaryZones InertiaZones", NODES, type="u4"),
        **_fields("PrimaryDemand", "NumberPrimaryZones", TIME),
        **_fields("SecondaryDemand", "NumberSecondaryZones", TIME),
        **_fields("InertiaDemand", "NumberInertiaZones", TIME),
        **_fields("NumberPollutantZones", POLLUTANTS, type="u4", default=1),
        **_fields("PollutantZones", POLLUTANTS, NODES, type="u4"),
        **_range("PollutantMinBudget", "PollutantBudget", BUDGETS),
        **_fields("PollutantRho", TIME, POLLUTANTS, GENERATORS),
        **_fields("PollutantStorageRho", TIME, POLLUTANTS, STORAGES),
        **_fields("NetworkConstantTerms", NETWORKS),
        **_fields("NetworkBlockClassname NetworkDataClassname NetworkData", type="O"),
        **_fields("CarrierName", ANY, type="O"),
        **_fields(" ".join(PRICES), TIME),
        **_fields("PeakTariff"),
    },
    "ThermalUnitBlock": {
        **_UNIT,
        **_design(),
        **_ramps(TIME),
        **_fields("MaxPower MinPower StartUpLimit ShutDownLimit FixedConsumption", TIME),
        **_fields("QuadTerm LinearTerm ConstTerm StartUpCost ShutDownCost", TIME),
        **_fields("PrimarySpinningReserveCost SecondarySpinningReserveCost", TIME),
        **_fields("PrimaryRho SecondaryRho InertiaCommitment ReferenceSchedule", TIME),
        **_fields("Availability", TIME, default=1),
        **_fields("MinUpTime MinDownTime", type="u4"),
        **_fields("InitUpDownTime FixToMaximum", type="i4"),
        **_fields("InitialPower"),
        **_fields("Capacity", limit=True),
    },
    "IntermittentUnitBlock": {
        **_UNIT,
        **_design(),
        **_range("MinGeneration", "MaxGeneration"),
        **_fields("MaxPower MinPower", TIME, limit=True),
        **_fields("ActivePowerCost InertiaPower", TIME),
        **_fields("Kappa", default=1),
        **_fields("Gamma"),
        **_fields("MaxCapacity", limit=True),
    },
    "SlackUnitBlock": {
        **_UNIT,
        **_fields("MaxPower MaxPrimaryPower MaxSecondaryPower", TIME, limit=True),
        **_fields("MaxInertia ActivePowerCost PrimaryCost SecondaryCost InertiaCost", TIME),
    },
    "BatteryUnitBlock": {
        **_UNIT,
        **_design("Battery"),
        **_design("Converter"),
        **_ramps(TIME),
        **_fields("MinStorage MaxStorage MinPower MaxPower ConverterMaxPower", TIME, limit=True),
        **_fields("MaxPrimaryPower MaxSecondaryPower", TIME, limit=True),
        **_fields("StandingBatteryRho StoringBatteryRho ExtractingBatteryRho", TIME, default=1),
        **_fields("Demand Cost ReferenceSchedule", TIME),
        **_fields("Kappa ConverterKappa MaxCRateCharge MaxCRateDischarge", default=1),
        **_fields("InitialStorage InitialPower"),
        **_fields("BatteryMaxCapacity ConverterMaxCapacity", limit=True),
    },
    "HydroUnitBlock": {
        **_UNIT,
        **_ramps(TIME, ARCS),
        **_fields("StartArc EndArc DownhillFlow", ARCS, type="u4"),
        **_fields("UphillFlow", ARCS, type="i4"),
        **_fields("NumberPieces", ARCS, type="u4", default=1),
        **_fields("InitialFlowRate ActivePowerCost", ARCS),
        **_fields("MinFlow MaxFlow MinPower MaxPower", TIME, ARCS, limit=True),
        **_fields("PrimaryRho SecondaryRho", TIME, ARCS),
        **_fields("InertiaPower", ARCS, TIME),
        **_fields("LinearTerm ConstantTerm", PIECES),
        **_fields("MinVolumetric MaxVolumetric", RESERVOIRS, TIME, limit=True),
        **_fields("Inflows", RESERVOIRS, TIME),
        **_fields("InitialVolumetric", RESERVOIRS),
        **_fields("ReferenceSchedule", TIME),
    },
    "HydroSystemUnitBlock": _UNIT,
    "PolyhedralFunctionBlock": {
        **_fields("PolyFunction_A", "PolyFunction_NumRow", "PolyFunction_NumVar"),
        **_fields("PolyFunction_b", "PolyFunction_NumRow"),
        **_fields("PolyFunction_lb", default=-inf, limit=True),
    },
    "DCNetworkBlock": _NETWORK | _LINES,
    "ECNetworkBlock": {
        **_NETWORK,
        **_fields(" ".join(PRICES), INTERVALS),
        **_fields("PeakTariff"),
        **_fields("NodeName", NODES, type="O"),
    },
    "DesignNetworkBlock": {
        **_LINES,
        **_design("", "NumberDesignLines"),
        **_fields("DesignLines", "NumberDesignLines", type="u4"),
        **_fields("ConstantTerm"),
    },
    "MCFBlock": {
        **_fields("SN EN", "NArcs", type="u4"),
        **_fields("C", "NArcs"),
        **_fields("U", "NArcs", default=inf, limit=True),
        **_fields("B", "NNodes"),
    },
    "AbstractBlock": _fields("Model", type="O"),
    "StochasticBlock": _MAPPINGS,
    "DiscreteScenarioSet": _SCENARIOS | _fields("PoolWeights", "NumberScenarios", default=1),
    "IndependentMultiStageScenarioGenerator": {},
    "TwoStageStochasticBlock": {},
    "InvestmentBlock": {
        **_fields("Assets", "NumAssets", type="u4"),
        **_fields("AssetType", "NumAssets", type="u1"),
        **_fields("Cost DisinvestmentCost InstalledQuantity", "NumAssets"),
        **_range("LowerBound", "UpperBound", "NumAssets"),
        **_fields("Constraints_A", "NumConstraints", "NumAssets"),
        **_range("Constraints_LowerBound", "Constraints_UpperBound", "NumConstraints"),
    },
    "BendersBlock": {},
    "BendersBFunction": {
        **_fields("NumNonzeroAtRow", "NumRow", type="u4"),
        **_fields("Column", "NumNonzero", type="u4"),
        **_fields("A", ANY),
        **_fields("b", "NumRow"),
        **_fields("ConstraintSide", "NumRow", type="S1"),
    },
    "SDDPBlock": {
        **_SCENARIOS,
        **_fields("SubScenarioSize SizeRandomDataGroups StateSize", ANY, type="u4"),
        **_fields("AdmissibleState InitialState", ANY),
    },
    "AbstractPath": {
        **_fields("PathStart PathElementIndices PathRangeIndices", ANY, type="u4"),
        **_fields("PathNodeTypes", ANY, type="S1"),
        **_fields("PathGroupIndices", ANY, type="O"),
    },
}

STOCHASTIC = ("TwoStageStochasticBlock", "SDDPBlock")
"""The classes that draw scenarios."""

UNTYPED = {
    "AbstractPath": "AbstractPath",
    "BendersBFunction": "BendersBFunction",
    "DiscreteScenarioSet": "DiscreteScenarioSet",
    "DynamicAbstractPath": "AbstractPath",
    "PolyhedralFunctionBlock": "PolyhedralFunctionBlock",
    "StaticAbstractPath": "AbstractPath",
    "StochasticBlock": "StochasticBlock",
}
"""The class of a group that needs no `type`, by the name of the group."""

OLD_NAMES = {
    "LineSusceptance": "Susceptance",
    "ExtractingBatteryRho": "ExtractingBatterRho",
    "NArcs": "NArCs",
    GENERATORS: "NumberGenerators",
}
"""The other spelling of a variable or a dimension."""

FULL_MATRICES = frozenset(
    {"ActivePowerDemand", "PrimaryDemand", "SecondaryDemand", "InertiaDemand", "Inflows"}
)
"""Variables that are always written with a value for each step."""
NEVER_SCALAR = FULL_MATRICES | {"StartArc", "EndArc", "StartLine", "EndLine"}

UNMODELLED: Mapping[str, frozenset[str]] = {
    "InvestmentBlock": frozenset(
        {
            "Integer",
            "AssetMethod",
            "AssetSetter",
            "AssetVarIndex",
            "AssetBaselineVarIndex",
            "Weight",
        }
    ),
}
"""Variables that change the model in a way for which there are no equations here."""
