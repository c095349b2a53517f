-- view: One row per transformer type: the network's own, and PyPSA's built-in ones, whose figures it credits to pandapower.
with built_in (name, s_nom, vsc, vscr, phase_shift, tap_neutral, tap_step) as (
    values
        ('0.25 MVA 10/0.4 kV', 0.25, 4, 1.2, 150, 0, 2.5),
        ('0.25 MVA 20/0.4 kV', 0.25, 6, 1.44, 150, 0, 2.5),
        ('0.4 MVA 10/0.4 kV', 0.4, 4, 1.325, 150, 0, 2.5),
        ('0.4 MVA 20/0.4 kV', 0.4, 6, 1.425, 150, 0, 2.5),
        ('0.63 MVA 10/0.4 kV', 0.63, 4, 1.0794, 150, 0, 2.5),
        ('0.63 MVA 20/0.4 kV', 0.63, 6, 1.206, 150, 0, 2.5),
        ('100 MVA 220/110 kV', 100, 12, 0.26, 0, 0, 1.5),
        ('160 MVA 380/110 kV', 160, 12.2, 0.25, 0, 0, 1.5),
        ('25 MVA 110/10 kV', 25, 10.04, 0.276, 150, 0, 1.5),
        ('25 MVA 110/20 kV', 25, 11.2, 0.282, 150, 0, 1.5),
        ('40 MVA 110/10 kV', 40, 10.04, 0.295, 150, 0, 1.5),
        ('40 MVA 110/20 kV', 40, 11.2, 0.302, 150, 0, 1.5),
        ('63 MVA 110/10 kV', 63, 10.04, 0.31, 150, 0, 1.5),
        ('63 MVA 110/20 kV', 63, 11.2, 0.322, 150, 0, 1.5)
)

select name, s_nom, vsc, vscr, phase_shift, tap_neutral, tap_step from raw.pypsa_transformer_types
union all
select * from built_in anti join raw.pypsa_transformer_types using (name)
