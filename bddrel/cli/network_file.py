"""The flags that say which file holds the network and how to read it."""

from dataclasses import dataclass
from typing import Annotated

import networkx as nx
import typer

import bddrel


@dataclass(frozen=True)
class NetworkFile:
    file: Annotated[str, typer.Argument(metavar="FILE", help="The network, or topohub:NAME.")]

    def read(self) -> nx.Graph:
        return bddrel.read_network(self.file)
