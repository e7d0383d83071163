id: pnc_ra
label: PNC Scheme (RA)
category: '[PNC]'
flags: [show_id, python]

parameters:
-   id: q
    label: Ring size q
    dtype: int
    default: '2'
    options: ['2', '4', '8', '16']
-   id: length
    label: Digits an axis
    dtype: int
    default: '2048'
-   id: repetition
    label: Repetition
    dtype: int
    default: '3'
-   id: decoder
    label: Decoder
    dtype: enum
    default: arithmetic
    options: [modular, arithmetic, joint]
    option_labels: [Modular sum, Arithmetic sum, Joint pair]
-   id: iterations
    label: Iterations
    dtype: int
    default: '20'
-   id: early_stop
    label: Early stop
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: damping
    label: Damping
    dtype: raw
    default: None
    hide: part
-   id: interleaver
    label: Interleaver seed
    dtype: int
    default: '1'
    hide: part
-   id: schedule
    label: Schedule
    dtype: string
    default: sweep
    options: [sweep, flooding]
    hide: ${ 'part' if schedule == 'sweep' else 'none' }
-   id: decision
    label: Decision
    dtype: string
    default: total
    options: [total, likeliest]
    hide: ${ 'part' if decision == 'total' else 'none' }

value: >-
    ${ pnc.Ra(q=q, length=length, repetition=repetition, decoder=str(decoder),
    iterations=iterations, early_stop=early_stop, damping=damping, interleaver=interleaver,
    schedule=schedule, decision=decision) }

templates:
    imports: from gnuradio import pnc
    var_make: >-
        self.${id} = ${id} = pnc.Ra(q=${q}, length=${length}, repetition=${repetition},
        decoder='${decoder}', iterations=${iterations}, early_stop=${early_stop},
        damping=${damping}, interleaver=${interleaver}, schedule=${schedule}, decision=${decision})
    callbacks:
    - >-
        self.set_${id}(pnc.Ra(**{'q': ${q}, 'length': ${length}, 'repetition': ${repetition},
        'decoder': '${decoder}', 'iterations': ${iterations}, 'early_stop': ${early_stop},
        'damping': ${damping}, 'interleaver': ${interleaver}, 'schedule': ${schedule},
        'decision': ${decision}}))

documentation: |-
    A repeat-accumulate code over Z/qZ on each axis of q*q-QAM. The relay decodes the sum of the messages modulo q. It needs both nodes to arrive with nearly the same gain, as an IRS Channel Model gives. Give this block's ID to every other PNC block.

    Decoder: modular is the fastest. Joint is the best, for q up to 8.
    Damping: None chooses one that keeps the decoder stable.
    Schedule and Decision: the paper's are flooding and likeliest.

    AlaaEldin, Alsusa and Seddik, "IRS-Assisted Physical Layer Network Coding over Two-Way Relay Fading Channels".

file_format: 1
