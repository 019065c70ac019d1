"""The rules, and their order. An earlier one explains later ones: a blank column is not also stuck."""

from sdcli.checks.rule import Rule
from sdcli.checks.rules.blanks_decay import CreepingBlanks
from sdcli.checks.rules.blanks_more import MoreBlanks
from sdcli.checks.rules.blanks_segment import BlankSegment
from sdcli.checks.rules.categories_stranger import Stranger
from sdcli.checks.rules.categories_unseen import UnseenCategories
from sdcli.checks.rules.categories_variants import SeveralNames
from sdcli.checks.rules.drift_column import ColumnDrift
from sdcli.checks.rules.drift_correlation import CorrelationDrift
from sdcli.checks.rules.drift_segment import SegmentDrift
from sdcli.checks.rules.duplicates_decay import CreepingRepeats
from sdcli.checks.rules.duplicates_id import RepeatedId
from sdcli.checks.rules.duplicates_rows import RepeatedRows
from sdcli.checks.rules.expect_condition import BrokenCondition
from sdcli.checks.rules.expect_unique import RepeatedKey
from sdcli.checks.rules.format_case import StrayCase
from sdcli.checks.rules.format_code import ChangedForm
from sdcli.checks.rules.format_date import ChangedDateSpelling
from sdcli.checks.rules.format_escaped import EscapedText
from sdcli.checks.rules.format_file import ChangedConventions
from sdcli.checks.rules.format_garbled import GarbledText
from sdcli.checks.rules.format_repeated import RepeatedText
from sdcli.checks.rules.format_spelling import Misspelling
from sdcli.checks.rules.format_spreadsheet import MadeBySpreadsheet
from sdcli.checks.rules.format_stray import StrayCharacters
from sdcli.checks.rules.format_unit import MixedUnitSpelling
from sdcli.checks.rules.format_words import MisspeltWord
from sdcli.checks.rules.freshness_dates import StaleDates
from sdcli.checks.rules.freshness_frozen import FrozenUnderNewIds
from sdcli.checks.rules.freshness_future import FuturePeriod
from sdcli.checks.rules.freshness_hole import HoleInTimes
from sdcli.checks.rules.freshness_old import OldRows
from sdcli.checks.rules.freshness_pause import PauseInPeriod
from sdcli.checks.rules.freshness_repeated import RepeatedBatch
from sdcli.checks.rules.freshness_skipped import SkippedPeriods
from sdcli.checks.rules.freshness_span import WideDates
from sdcli.checks.rules.freshness_thin import ThinDay
from sdcli.checks.rules.freshness_undated import UndatedRows
from sdcli.checks.rules.freshness_unfinished import UnfinishedPeriod
from sdcli.checks.rules.keys_changed import ChangedAttributes
from sdcli.checks.rules.keys_fell import FallenTotals
from sdcli.checks.rules.keys_jump import JumpingTotals
from sdcli.checks.rules.keys_leap import LeapingValue
from sdcli.checks.rules.keys_lost import LostKeys
from sdcli.checks.rules.keys_moved import MovedKeys
from sdcli.checks.rules.references_orphans import OrphanedRows
from sdcli.checks.rules.relations_formula import BrokenFormula
from sdcli.checks.rules.relations_interval import BrokenInterval
from sdcli.checks.rules.relations_mapping import BrokenMapping
from sdcli.checks.rules.relations_order import BrokenOrder
from sdcli.checks.rules.relations_weekday import WrongWeekday
from sdcli.checks.rules.rows_episode import NewEpisode
from sdcli.checks.rules.rows_odd import OddRows
from sdcli.checks.rules.schema_empty import EmptyRowsAndColumns
from sdcli.checks.rules.schema_header import FaultyHeader
from sdcli.checks.rules.schema_layout import IrregularSheet
from sdcli.checks.rules.schema_lost import LostColumns
from sdcli.checks.rules.schema_new import NewColumns
from sdcli.checks.rules.schema_renamed import RenamedColumns
from sdcli.checks.rules.schema_shifted import ShiftedRow
from sdcli.checks.rules.schema_totals import TotalsRow
from sdcli.checks.rules.schema_type import ChangedType
from sdcli.checks.rules.stuck_decay import CreepingValue
from sdcli.checks.rules.stuck_value import StuckValue
from sdcli.checks.rules.values_constant import ChangedConstant
from sdcli.checks.rules.values_coordinates import WrongCoordinates
from sdcli.checks.rules.values_date_part import ImpossibleDatePart
from sdcli.checks.rules.values_decimals import LostDecimals
from sdcli.checks.rules.values_default_date import DefaultDates
from sdcli.checks.rules.values_filler import Filler
from sdcli.checks.rules.values_infinite import Infinities
from sdcli.checks.rules.values_latitude import ImpossibleLatitude
from sdcli.checks.rules.values_mixed_units import MixedUnits
from sdcli.checks.rules.values_range import OutsideItsRange
from sdcli.checks.rules.values_running_total import FallingTotal
from sdcli.checks.rules.values_segment import SegmentInOtherUnit
from sdcli.checks.rules.values_sign import WrongSign
from sdcli.checks.rules.values_size import ImpossibleSize
from sdcli.checks.rules.values_swapped import SwappedColumns
from sdcli.checks.rules.values_unit import ChangedUnit
from sdcli.checks.rules.volume_decay import ShrinkingVolume
from sdcli.checks.rules.volume_group import ShortGroups
from sdcli.checks.rules.volume_high import HighVolume
from sdcli.checks.rules.volume_low import LowVolume
from sdcli.checks.rules.volume_segment import MissingSegment
from sdcli.history.metrics.blanks import Blanks
from sdcli.history.metrics.dates import Dates
from sdcli.history.metrics.growth import Growth
from sdcli.history.metrics.own_model import OwnModel
from sdcli.history.metrics.repeats import RowCopies
from sdcli.history.metrics.segments import Segments
from sdcli.history.metrics.summary import Extremes, Sums

#: A batch is judged by these first.
_CAUSES: tuple[Rule, ...] = (
    BrokenCondition(),
    RepeatedKey(),
    UndatedRows(),
    RenamedColumns(),
    LostColumns(),
    NewColumns(),
    ChangedConventions(),
    ChangedType(),
    RepeatedBatch(),
    FrozenUnderNewIds(),
    MoreBlanks(),
    BlankSegment(),
    OrphanedRows(),
    LostKeys(),
    DefaultDates(),
    ChangedDateSpelling(),
    GarbledText(),
    RepeatedText(),
    ChangedForm(),
    UnseenCategories(),
    StuckValue(),
    SwappedColumns(),
    Infinities(),
    ChangedUnit(),
    Filler(),
    WrongSign(),
    MixedUnits(),
    SegmentInOtherUnit(),
    ChangedConstant(),
    LostDecimals(),
    RepeatedRows(),
    StaleDates(),
    WideDates(),
    FuturePeriod(),
    SkippedPeriods(),
    OldRows(),
    HoleInTimes(),
    FallenTotals(),
    JumpingTotals(),
    LeapingValue(),
    MovedKeys(),
    ChangedAttributes(),
    LowVolume(),
    HighVolume(),
    UnfinishedPeriod(),
    PauseInPeriod(),
    ShortGroups(),
    BrokenFormula(),
    BrokenOrder(),
    BrokenInterval(),
    BrokenMapping(),
    MissingSegment(),
    CreepingBlanks(),
    CreepingValue(),
    CreepingRepeats(),
    ShrinkingVolume(),
)

#: And last by these, which only say that something has moved.
SYMPTOMS: tuple[Rule, ...] = (SegmentDrift(), ColumnDrift(), CorrelationDrift(), OddRows(), NewEpisode())

#: Those that have `suspect`, from the surest to the least sure. A cell belongs to the first that marks it.
CELL_RULES: tuple[Rule, ...] = (
    BrokenCondition(),
    RepeatedKey(),
    LowVolume(),
    HighVolume(),
    IrregularSheet(),
    FaultyHeader(),
    EmptyRowsAndColumns(),
    TotalsRow(),
    ShiftedRow(),
    RepeatedRows(),
    GarbledText(),
    MadeBySpreadsheet(),
    ChangedType(),
    Infinities(),
    DefaultDates(),
    WrongCoordinates(),
    Filler(),
    EscapedText(),
    StrayCharacters(),
    MixedUnitSpelling(),
    StrayCase(),
    Misspelling(),
    SeveralNames(),
    ChangedDateSpelling(),
    ChangedForm(),
    RepeatedId(),
    ImpossibleLatitude(),
    ImpossibleDatePart(),
    WrongSign(),
    MixedUnits(),
    ImpossibleSize(),
    OutsideItsRange(),
    LostDecimals(),
    BrokenFormula(),
    FallingTotal(),
    BrokenOrder(),
    BrokenInterval(),
    WrongWeekday(),
    BrokenMapping(),
    MisspeltWord(),
    Stranger(),
    MoreBlanks(),
    HoleInTimes(),
    ThinDay(),
    OddRows(),
)

_PLACED = {*_CAUSES, *SYMPTOMS}
#: Every rule, in the order in which they explain each other.
RULES = (*_CAUSES, *(rule for rule in CELL_RULES if rule not in _PLACED), *SYMPTOMS)

#: What is measured of every batch, and of a file alone.
METRICS = (*dict.fromkeys(metric for rule in RULES for metric in rule.metrics), Growth)
FILE_METRICS = (Blanks, Dates, Extremes, OwnModel, RowCopies, Segments, Sums)
