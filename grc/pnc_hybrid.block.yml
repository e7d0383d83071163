id: pnc_hybrid
label: PNC Scheme (HePNC Hybrid)
category: '[PNC]'
flags: [show_id, python]

parameters:
-   id: ratio
    label: A's bits for B's
    dtype: real
    default: '3.5'
-   id: length
    label: Symbols a frame
    dtype: int
    default: '512'

value: ${ pnc.Hybrid(ratio=ratio, length=length) }

templates:
    imports: from gnuradio import pnc
    var_make: self.${id} = ${id} = pnc.Hybrid(ratio=${ratio}, length=${length})
    callbacks:
    - >-
        self.set_${id}(pnc.Hybrid(**{'ratio': ${ratio}, 'length': ${length}}))

documentation: |-
    HePNC in which A mixes two modulations, to send from 1 to 4 bits for each of B's. At 3.5, half of its symbols are 8PSK and half 16QAM. B and the relay send BPSK. Give this block's ID to every other PNC block.

    Zhang, Zheng and Cai, "Design and Analysis of Heterogeneous Physical Layer Network Coding", 2016.

file_format: 1
