from .charts import curve as curve
from .charts import heat_map as heat_map
from .charts import ranking as ranking
from .design import front as front
from .fault_trees import fault_tree as fault_tree
from .levels import diagram as diagram
from .maps.drawings import network as network
from .spread import uncertainty as uncertainty
