id: pnc_xor
label: PNC Scheme (XOR)
category: '[PNC]'
flags: [show_id, python]

parameters:
-   id: modulation
    label: Modulation
    dtype: enum
    default: bpsk
    options: [bpsk, qpsk, 16qam, 64qam, 256qam]
    option_labels: [BPSK, QPSK, 16QAM, 64QAM, 256QAM]
-   id: detector
    label: Detector
    dtype: enum
    default: optimal
    options: [optimal, threshold]
    option_labels: [Optimal, Threshold]
-   id: bits
    label: Message bits
    dtype: int
    default: '1536'
-   id: axis
    label: Threshold axis
    dtype: string
    default: mean
    options: [mean, real]
    hide: ${ 'part' if axis == 'mean' else 'none' }

value: >-
    ${ pnc.Xor(modulation=str(modulation), detector=str(detector), bits=bits, axis=axis) }

templates:
    imports: from gnuradio import pnc
    var_make: >-
        self.${id} = ${id} = pnc.Xor(modulation='${modulation}', detector='${detector}',
        bits=${bits}, axis=${axis})
    callbacks:
    - >-
        self.set_${id}(pnc.Xor(**{'modulation': '${modulation}', 'detector': '${detector}', 'bits':
        ${bits}, 'axis': ${axis}}))

documentation: |-
    No channel code. The relay detects the XOR, or the sum modulo q on each axis of QAM. Give this block's ID to every other PNC block.

    Detector: the optimal one uses both nodes' gains. Thresholds take them as equal.
    Threshold axis: along the mean of the gains, or the paper's real axis.

    AlaaEldin, Alsusa and Seddik, "IRS-Assisted Physical Layer Network Coding over Two-Way Relay Fading Channels".

file_format: 1
