from .charts import curve as curve
from .charts import heat_map as heat_map
from .charts import ranking as ranking
from .design import front as front
from .drawings import network as network
from .fault_trees import fault_tree as fault_tree
from .levels import diagram as diagram
from .spread import uncertainty as uncertainty
