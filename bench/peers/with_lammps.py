"""LAMMPS, with its OPENMP package. It has no boids, but its stock styles add up to them: the drag
between grains as wide as the view aligns, a table coheres and separates, and setforce turns their
sum into the rule's change of velocity."""

from pathlib import Path

import numpy as np
from lammps import lammps

from peers.protocol import Array, Case, serve

# So fine that the jump in the force at the separation radius catches few pairs.
TABLE_POINTS = 200_000
# Sideways drag is capped by friction, so grains need a spring. The table cancels it.
SPRING, FRICTION = 3, 10_000


def write_table(case: Case, path: Path) -> None:
    """The force is positive where it repels. LAMMPS takes points at its own spacing as they are."""
    close = case.separation_radius
    r = np.sqrt(np.linspace(1e-8, case.view_radius**2, TABLE_POINTS))
    force = np.where(r <= close, case.separation / r, 0) - case.cohesion * r
    force -= SPRING * (case.view_radius - r)
    rows = np.column_stack([np.arange(len(r)) + 1, r, 0 * r, force])
    header = f"BOIDS\nN {len(r)} RSQ 1e-4 {case.view_radius}\n"
    np.savetxt(path, rows, "%d %.12g %g %.12g", header=header, comments="")


class LammpsFlock:
    def __init__(self, case: Case, positions: Array, velocities: Array) -> None:
        if not case.periodic or case.thrust != 0:
            raise SystemExit("this input has a periodic box and no thrust")
        self.case = case
        threads = ["-suffix", "omp", "-package", "omp", str(case.threads)]
        self.lammps = lammps(cmdargs=["-screen", "none", "-log", "none", "-nocite", *threads])
        table = Path(case.start).with_name("boids.table")
        write_table(case, table)
        box = " ".join(f"{-edge / 2} {edge / 2}" for edge in [*case.size, 1][:3])
        self.lammps.commands_string(f"""
            dimension {case.dimensions}
            atom_style sphere
            atom_modify sort 10 {case.view_radius}
            comm_modify vel yes
            region box block {box}
            create_box 1 box
        """)
        x, v = (
            np.pad(part, [(0, 0), (0, 3 - case.dimensions)]) for part in (positions, velocities)
        )
        count = len(x)
        ids = list(range(1, count + 1))
        self.lammps.create_atoms(count, ids, [1] * count, x.ravel().tolist(), v.ravel().tolist())
        drag = 2 * case.alignment  # It acts on a pair's reduced mass.
        grains = f"{SPRING} 0 {drag} {drag} {FRICTION} 1"
        most = case.max_speed
        kicked = "".join(f"variable w{k} atom v{k}+dt*f{k}/v_a\n" for k in "xyz")
        change = "".join(f"variable g{k} atom (v_w{k}*v_brake-v{k})/dt\n" for k in "xyz")
        self.lammps.commands_string(f"""
            set type 1 diameter {case.view_radius} mass 1
            pair_style hybrid/overlay gran/hooke {grains} table linear {TABLE_POINTS}
            pair_coeff 1 1 gran/hooke
            pair_coeff 1 1 table "{table}" BOIDS {case.view_radius}
            neighbor 0 bin
            neigh_modify every 1 delay 0 check no
            timestep {case.dt}
            variable a atom sqrt(fx^2+fy^2+fz^2)+1e-30
            {kicked}
            variable speed atom sqrt(v_wx^2+v_wy^2+v_wz^2)
            variable brake atom 2*{most}/(v_speed+{most}+abs(v_speed-{most}))
            {change}
            fix move all nve
            fix rule all setforce v_gx v_gy v_gz
            run 0 post no
        """)
        # Verlet's velocities are half a kick ahead of the rule's.
        self.column("v")[:] += case.dt / 2 * self.column("f")

    def column(self, name: str) -> Array:
        return np.asarray(self.lammps.numpy.extract_atom(name)[: self.lammps.get_natoms()])

    def step(self, steps: int) -> None:
        self.lammps.command(f"run {steps} pre no post no")

    def state(self) -> tuple[Array, Array]:
        order, axes = np.argsort(self.column("id")), self.case.dimensions
        velocities = self.column("v") - self.case.dt / 2 * self.column("f")
        return self.column("x")[order, :axes], velocities[order, :axes]


if __name__ == "__main__":
    serve(LammpsFlock)
