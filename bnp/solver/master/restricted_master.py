"""The discrete restricted master (thesis §4.3.1): choose one of the known columns for each application."""

from collections import defaultdict

import numpy as np
from pyscipopt import quicksum

from bnp.solver.master.heuristic import MasterHeuristic
from bnp.solver.runtime.column import Column
from bnp.solver.runtime.metering import meter
from bnp.solver.runtime.scip import new_model, optimize


class RestrictedMaster(MasterHeuristic):
    phase = "dlrmp"

    def search(self) -> None:
        run, master = self.run, self.master
        capacity = master.problem.arrays.capacity
        model = new_model(run, "dlrmp")
        if self.node_limit is not None:
            model.setParam("limits/nodes", self.node_limit)
        chosen = {column: model.addVar(vtype="B", obj=column.cost / master.scale) for column in master.columns}
        loads = defaultdict(list)
        for column, variable in chosen.items():
            for row, load in zip(column.rows.tolist(), column.load.tolist(), strict=True):
                loads[row].append(load / capacity[row] * variable)
        for terms in loads.values():
            model.addCons(quicksum(terms) <= 1)
        columns_of: list[list[Column]] = [[] for _ in range(master.problem.application_count)]
        for column in master.columns:
            columns_of[column.application].append(column)
        for columns in columns_of:
            model.addCons(quicksum(chosen[column] for column in columns) == 1)
        meter(run, model, sum(1 + len(column.rows) for column in chosen))
        while True:
            optimize(run, model)
            if not model.getNSols():
                return
            picked = [column for columns in columns_of for column in columns if model.getVal(chosen[column]) > 0.5]
            assignment = np.concatenate([column.mapping for column in picked])
            if master.problem.is_feasible(assignment):
                run.bounds.offer(assignment)
                return
            model.freeTransform()  # it fits only within SCIP's tolerance
            model.addCons(quicksum(chosen[column] for column in picked) <= len(picked) - 1)
