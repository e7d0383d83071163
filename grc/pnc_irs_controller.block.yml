id: pnc_irs_controller
label: IRS Controller
category: '[PNC]'
flags: [python]

parameters:
-   id: model
    label: Model
    dtype: raw
    default: model
    hide: part

inputs:
-   {domain: message, id: estimates}

outputs:
-   {domain: message, id: settings}

asserts:
- ${ isinstance(model, pnc.Irs) }

templates:
    imports: from gnuradio import pnc
    make: pnc.IrsController(${model})
    callbacks:
    - set_model(${model})

documentation: |-
    Sets the panels' elements each round, from estimates of the paths.

    Model: the ID of a PNC Channel Model (IRS) block, which says how to steer.

    estimates (in): from the uplink Channel, with Steered set to Yes.
    settings (out): a complex reflection coefficient for each element, to both Channel blocks or to a panel's driver. The metadata says whether the gains are aligned.

file_format: 1
