id: pnc_bicm
label: PNC Scheme (BICM-ID)
category: '[PNC]'
flags: [show_id, python]

parameters:
-   id: code
    label: Code (octal)
    dtype: string
    default: 5,7
-   id: modulation
    label: Modulation
    dtype: string
    default: 16qam-msew
    options: [bpsk, qpsk, 8psk, 16qam-gray, 16qam-sp, 16qam-msp, 16qam-mixed, 16qam-msew, 64qam]
-   id: bits
    label: Message bits
    dtype: int
    default: '2048'
-   id: iterations
    label: Iterations
    dtype: int
    default: '10'
-   id: early_stop
    label: Early stop
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'part' if early_stop else 'none' }
-   id: decoder
    label: Decoder
    dtype: enum
    default: separate
    options: [separate, joint, single, cut-set]
    option_labels: [Separate trellises, Joint trellis (slow), Single XOR trellis, Cut-set limit]
    hide: ${ 'part' if decoder == 'separate' else 'none' }
-   id: code_b
    label: B's code
    category: Node B
    dtype: string
    hide: ${ 'none' if code_b else 'part' }
-   id: modulation_b
    label: B's modulation
    category: Node B
    dtype: string
    hide: ${ 'none' if modulation_b else 'part' }
-   id: bits_b
    label: B's message bits
    category: Node B
    dtype: int
    default: '0'
    hide: ${ 'none' if bits_b else 'part' }
-   id: interleaving
    label: Interleaving
    category: Interleavers
    dtype: enum
    default: whole
    options: [whole, planes]
    option_labels: [Whole codeword, Each bit plane]
    hide: part
-   id: interleaver_a
    label: A's seed
    category: Interleavers
    dtype: int
    default: '1'
    hide: part
-   id: interleaver_b
    label: B's seed
    category: Interleavers
    dtype: int
    default: '2'
    hide: part
-   id: puncturing
    label: Puncturing
    dtype: string
    hide: ${ 'none' if puncturing else 'part' }
-   id: puncturing_b
    label: B's puncturing
    category: Node B
    dtype: string
    hide: ${ 'none' if puncturing_b else 'part' }
-   id: rule
    label: Rule
    dtype: string
    default: exact
    options: [exact, max-log]
    hide: ${ 'part' if rule == 'exact' else 'none' }

# Companion makes the scheme as you type, so the scheme's own checks turn the block red.
value: >-
    ${ pnc.Bicm(code=code, modulation=modulation, bits=bits, iterations=iterations,
    early_stop=early_stop, decoder=str(decoder), code_b=code_b or None,
    modulation_b=modulation_b or None, bits_b=bits_b or None, interleaving=str(interleaving),
    interleaver_a=interleaver_a, interleaver_b=interleaver_b, puncturing=puncturing or None,
    puncturing_b=puncturing_b or None, rule=rule) }

templates:
    imports: from gnuradio import pnc
    var_make: >-
        self.${id} = ${id} = pnc.Bicm(code=${code}, modulation=${modulation}, bits=${bits},
        iterations=${iterations}, early_stop=${early_stop}, decoder='${decoder}',
        code_b=${code_b} or None, modulation_b=${modulation_b} or None, bits_b=${bits_b} or None,
        interleaving='${interleaving}', interleaver_a=${interleaver_a},
        interleaver_b=${interleaver_b}, puncturing=${puncturing} or None,
        puncturing_b=${puncturing_b} or None, rule=${rule})
    callbacks:
    - >-
        self.set_${id}(pnc.Bicm(**{'code': ${code}, 'modulation': ${modulation}, 'bits': ${bits},
        'iterations': ${iterations}, 'early_stop': ${early_stop}, 'decoder': '${decoder}', 'code_b':
        ${code_b} or None, 'modulation_b': ${modulation_b} or None, 'bits_b': ${bits_b} or None,
        'interleaving': '${interleaving}', 'interleaver_a': ${interleaver_a}, 'interleaver_b':
        ${interleaver_b}, 'puncturing': ${puncturing} or None,
        'puncturing_b': ${puncturing_b} or None, 'rule': ${rule}}))

documentation: |-
    Convolutional codes on PSK or QAM. The relay decodes both messages by iterating between a pair demapper and BCJR decoders, and broadcasts their XOR. Give this block's ID to every other PNC block.

    Code: generators in octal, such as 5,7 or 133,171. 1,5/7 is recursive. Up to 64 states.
    Modulation: a name from the list, or the path of a CSV file with the columns label, i and q.
    Node B: leave a field empty, or 0, for B to use the same as A.
    Puncturing: empty for none, or a row for each generator. 10/11 gives rate 2/3.
    Rule: exact weighs all paths of the trellis, and max-log only the likeliest.

    Sun, Chen, Yuan and Yakufu, "Design and Analysis of BICM-ID for Two-Way Relay Channels With Physical-Layer Network Coding", 2017.

file_format: 1
