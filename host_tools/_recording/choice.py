"""Which columns are read: those asked for, those of a profile, or those that look like channels."""

from __future__ import annotations

from collections.abc import Sequence

from edge_lrcd import InputError
from edge_lrcd._limits import MAX_CHANNELS
from edge_lrcd._names import match_channels

from .buffers import buffer_hint
from .matching import select
from .names import listed, made_distinct, shown
from .roles import Role, assign_roles
from .table import (
    INTERLEAVED_HINT,
    NO_READINGS_HINT,
    TRANSPOSE_HINT,
    Batch,
    Options,
    Report,
    Table,
    Use,
    counted,
)


def _column_names(table: Table, roles: Sequence[Role]) -> list[str]:
    """Unnamed channels, dead ones too, are ch0, ch1 and so on. Other columns go by their place: column0."""
    names = []
    channels = 0
    for index, (name, role) in enumerate(zip(table.names, roles, strict=True)):
        is_channel = role.use in (Use.CHANNEL, Use.NOTE) or (
            role.use is Use.EMPTY and index not in table.blank
        )
        names.append(name or (f"ch{channels}" if is_channel else f"column{index}"))
        channels += is_channel
    return made_distinct(names)


class Choice:
    def __init__(self, table: Table, head: Batch, options: Options, report: Report) -> None:
        self._table, self._report, columns = table, report, options.columns
        self.roles = assign_roles(table, head)
        self.names = _column_names(table, self.roles)
        self.extra = {name: select([name], self.names)[0] for name in options.extra}
        for index in self.extra.values():
            self.roles[index] = Role(Use.LABEL)
        self.chosen = self._used_as(Use.CHANNEL)
        self._is_named = any(table.names[index] for index in self.chosen or range(len(self.names)))
        self._is_array = not self._is_named and not report.format
        upright = (
            self._is_named or options.transpose or Use.CHANNEL in table.uses.values() or columns is not None
        )
        size = f"{counted(len(head), 'row')} of {len(self.names)} columns"
        shape = f"it has {size}. {TRANSPOSE_HINT} {INTERLEAVED_HINT}"
        is_wide = not upright and len(self.chosen) > len(head)
        if is_wide and len(self.chosen) > MAX_CHANNELS:
            raise InputError(shape)
        if columns is not None:
            self.chosen = select(columns, self.names)
        if options.match:
            try:
                self._match(options.match, is_selected=columns is not None)
            except InputError as error:
                raise InputError(f"{error} {TRANSPOSE_HINT}" if is_wide else str(error)) from None
        elif columns is None:
            self._state_doubts()
        if is_wide and len(head) > 1 and not options.live:
            report.warn(shape)
        # Text has lines, which a buffer may have been printed to.
        channels = self._used_as(Use.CHANNEL)
        is_settled = columns or options.interleaved or (options.match and len(self.chosen) == len(channels))
        if "encoding" in report.format and not is_settled and (hint := buffer_hint(table, head, channels)):
            report.warn(hint)
        shared = {table.names[index] for index in self.chosen} - {""}
        if renamed := [
            name for name, old in zip(self.names, table.names, strict=True) if old in shared and name != old
        ]:
            report.warn(f"some columns share a name; the later ones are called {listed(renamed)}")

    def _used_as(self, *uses: Use) -> list[int]:
        return [index for index, role in enumerate(self.roles) if role.use in uses]

    def _match(self, wanted: Sequence[str], is_selected: bool) -> None:
        if self._is_array:
            if len(self.chosen) != len(wanted):
                raise InputError(
                    f"the array has {counted(len(self.chosen), 'column')}, and the channels are "
                    f"{listed(wanted)}. Give it one column for each."
                )
            return
        if not self._is_named and not is_selected and len(self.chosen) < len(wanted):
            self._widen(len(wanted))
        own = self.chosen
        self.chosen, by_position = match_channels(
            wanted,
            self.names,
            own,
            self._report.warnings,
            cure="with --columns, in the profile's order",
            is_named=self._is_named,
            is_selected=is_selected,
        )
        if by_position:
            pairs = [
                f"{shown(self.names[at])} as {shown(name)}" for at, name in zip(own, wanted, strict=True)
            ]
            self._report.warn(
                f"columns were matched by position: {', '.join(pairs[:4])}{', ...' * (len(pairs) > 4)}"
            )
        elif not self._is_named and not is_selected:
            part = f", taking {len(wanted)} of its {len(own)}" if len(wanted) < len(own) else ""
            self._report.warn(f"the file has no column names, so its channels were matched by position{part}")

    def _widen(self, count: int) -> None:
        """An unnamed channel that is dead from the start, or rises steadily, is a channel all the same."""
        last = len(self.roles) - 1 if len(self.roles) - 1 in self._table.blank else None
        # A leading counter, and the nothing after a trailing separator, are what they seem.
        for use, edge in (
            (Use.EMPTY, last),
            (Use.NOTE, None),
            (Use.TEXT, None),
            (Use.COUNTER, 0),
            (Use.CLOCK, 0),
        ):
            extra = [index for index in self._used_as(use) if index != edge]
            if len(self.chosen) + len(extra) == count:
                self.roles = [
                    Role(Use.CHANNEL) if at in extra else role for at, role in enumerate(self.roles)
                ]
                self.names = _column_names(self._table, self.roles)
                self.chosen = self._used_as(Use.CHANNEL)
                return

    def _state_doubts(self) -> None:
        named = list(zip(self.names, self.roles, strict=True))
        if not self.chosen:
            if dead := [name for name, role in named if role.use is Use.EMPTY and role.doubt]:
                raise InputError(f"the values of {listed(dead)} are all missing. {NO_READINGS_HINT}")
            found = "; ".join(f"{shown(name)}: {role.doubt or role.use.value}" for name, role in named[:12])
            raise InputError(f"it has no channels ({found}). If one is a channel, name it with --columns.")
        for role in dict.fromkeys(role for role in self.roles if role.doubt):
            names = listed([name for name, other in named if other == role])
            verb = "kept" if role.use is Use.CHANNEL else "ignored"
            self._report.warn(f"{verb} {names} ({role.doubt}). --columns chooses otherwise.")

    @property
    def reasons(self) -> dict[str, str]:
        """Why each ignored column is not a channel. What follows a trailing separator is no column."""
        taken = set(self.chosen)
        return {
            name: "not asked for" if role.use is Use.CHANNEL else role.use.value
            for index, (name, role) in enumerate(zip(self.names, self.roles, strict=True))
            if index not in taken and (index not in self._table.blank or role.use is not Use.EMPTY)
        }
