id: pnc_lattice
label: PNC Scheme (Lattice)
category: '[PNC]'
flags: [show_id, python]

parameters:
-   id: rates
    label: Rates
    dtype: string
    default: 0.003,0.45,0.65,1
    hide: ${ 'none' if design_esn0 is None else 'all' }
-   id: design_esn0
    label: Design Es/N0 (dB)
    dtype: raw
    default: None
    hide: ${ 'part' if design_esn0 is None else 'none' }
-   id: target_fer
    label: Target FER
    dtype: real
    default: '0.01'
    hide: ${ 'part' if design_esn0 is None else 'none' }
-   id: levels_a
    label: A's levels
    dtype: raw
    default: None
    hide: ${ 'part' if levels_a is None else 'none' }
-   id: levels_b
    label: B's levels
    dtype: raw
    default: None
    hide: ${ 'part' if levels_b is None else 'none' }
-   id: length
    label: Length
    dtype: int
    default: '256'
-   id: protocol
    label: Protocol
    dtype: string
    default: alem
    options: [alem, slem, stem, dlem]
-   id: correction
    label: Correction
    dtype: string
    default: syndrome
    options: [syndrome, polar-source]
-   id: family
    label: Codes
    dtype: string
    default: polar
    options: [polar, polar-beta, reed-muller, ldpc, convolutional]
-   id: list_size
    label: List size
    dtype: int
    default: '1'
-   id: downlink
    label: Downlink
    dtype: string
    default: lattice
    options: [lattice, ldpc]
-   id: choice
    label: DLEM chooses each
    dtype: string
    default: transfer
    options: [transfer, round]
    hide: ${ 'part' if choice == 'transfer' else 'none' }

value: >-
    ${ pnc.Lattice(rates=rates if design_esn0 is None else None,
    design_esn0=design_esn0, target_fer=target_fer, levels_a=levels_a,
    levels_b=levels_b, length=length, protocol=protocol, correction=correction, family=family,
    list_size=list_size, downlink=downlink, choice=choice) }

templates:
    imports: from gnuradio import pnc
    var_make: >-
        self.${id} = ${id} = pnc.Lattice(rates=${rates} if ${design_esn0} is None else None,
        design_esn0=${design_esn0},
        target_fer=${target_fer}, levels_a=${levels_a}, levels_b=${levels_b}, length=${length},
        protocol=${protocol}, correction=${correction}, family=${family}, list_size=${list_size},
        downlink=${downlink}, choice=${choice})
    callbacks:
    - >-
        self.set_${id}(pnc.Lattice(**{'rates': ${rates} if ${design_esn0} is None else None,
        'design_esn0': ${design_esn0}, 'target_fer': ${target_fer}, 'levels_a': ${levels_a},
        'levels_b': ${levels_b}, 'length': ${length}, 'protocol': ${protocol}, 'correction':
        ${correction}, 'family': ${family}, 'list_size': ${list_size}, 'downlink': ${downlink},
        'choice': ${choice}}))

documentation: |-
    Lattices of nested codes, with more levels at the node that has more to say. Give this block's ID to every other PNC block.

    Rates: one for each level, lowest first, none below the one before.
    Design Es/N0: a number chooses the rates for that SNR and the relay's Target FER.
    Levels: None gives B all the levels, and A one fewer.
    Protocol: alem sends both messages at once; slem sends B's surplus alone; stem does so with plain QAM; dlem is the shorter of alem and slem.

    Wang, Liu, Zhang, Dong, Yang and Wang, "PNC Enabled IIoT: A General Framework for Channel-Coded Asymmetric Physical-Layer Network Coding".

file_format: 1
