"""The analysis that the command line, the device and the services all share."""

from latido.analysis.block import BLOCK_S, CONTEXT_S, SPILL_S, Block, block_samples, blocks_ready
from latido.analysis.description import BlockFeatures, describe_block
from latido.analysis.judge import analyze_beat_blocks, analyze_block
from latido.analysis.leads import choose_lead
from latido.analysis.monitor import AfEvent, Monitor, Tick
from latido.analysis.results import Findings
from latido.analysis.revision import revise
from latido.analysis.tally import Tally
from latido.analysis.whole import Analysis, analyze

__all__ = [
    "BLOCK_S",
    "CONTEXT_S",
    "SPILL_S",
    "AfEvent",
    "Analysis",
    "Block",
    "BlockFeatures",
    "Findings",
    "Monitor",
    "Tally",
    "Tick",
    "analyze",
    "analyze_beat_blocks",
    "analyze_block",
    "block_samples",
    "blocks_ready",
    "choose_lead",
    "describe_block",
    "revise",
]
