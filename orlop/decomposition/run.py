"""Where the first release had `Run`. New code imports it from `orlop.extend`."""

from orlop.decomposition.common.run import Run as Run
from orlop.decomposition.common.run import pack as pack
