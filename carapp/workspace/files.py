"""The files that a visitor has opened."""

from dataclasses import dataclass, field

from carcore import Table


@dataclass
class Files:
    """A file's bytes are kept beside its table, so that it can be read again in another way."""

    table: Table | None = None
    content: bytes = field(default=b"", repr=False)
    is_example: bool = False
    simulated: Table | None = None  # the table, if a simulation made it
    baseline_table: Table | None = None  # a second table, from which baseline columns are joined
    baseline_content: bytes = field(default=b"", repr=False)
    endpoint_tables: dict[str, Table] = field(default_factory=dict)  # by file name

    def close_further_files(self) -> None:
        self.baseline_table = None
        self.baseline_content = b""
        self.endpoint_tables = {}

    @property
    def is_simulated(self) -> bool:
        return self.table is not None and self.table is self.simulated

    @property
    def size(self) -> int:
        """The bytes that the files and their tables take."""
        tables = [self.table, self.baseline_table, *self.endpoint_tables.values()]
        in_tables = sum(int(table.frame.memory_usage().sum()) for table in tables if table)
        return len(self.content) + len(self.baseline_content) + in_tables

    def named(self, name: str) -> Table | None:
        """The open table with this file name. An endpoint's own file comes first."""
        tables = {table.name: table for table in (self.table, self.baseline_table) if table}
        return (tables | self.endpoint_tables).get(name)
