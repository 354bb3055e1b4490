"""The database of pass-bys: captured by the daemon, classified by the operator, and averaged."""

from railnoised_plugins.analyses.pass_bys.averages import Average, average_pass_bys
from railnoised_plugins.analyses.pass_bys.log import read_pass_bys
from railnoised_plugins.analyses.pass_bys.pass_by import PassBy

__all__ = ["Average", "PassBy", "average_pass_bys", "read_pass_bys"]
