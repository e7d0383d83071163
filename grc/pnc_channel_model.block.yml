id: pnc_channel_model
label: PNC Channel Model
category: '[PNC]'
flags: [show_id, python]

parameters:
-   id: model
    label: Model
    dtype: enum
    default: Rayleigh
    options: [Awgn, Rayleigh, Rician, Nakagami]
    option_labels: [AWGN, Rayleigh, Rician, Nakagami]
-   id: snr_kind
    label: SNR is
    dtype: enum
    default: ebn0
    options: [ebn0, esn0]
    option_labels: [Eb/N0, Es/N0]
-   id: snr
    label: SNR (dB)
    dtype: real
    default: '14'
-   id: snr_b
    label: B's SNR (dB)
    dtype: raw
    default: None
    hide: ${ 'part' if snr_b is None else 'none' }
-   id: downlink_esn0
    label: Downlink Es/N0 (dB)
    dtype: raw
    default: None
    hide: ${ 'part' if downlink_esn0 is None else 'none' }
-   id: downlink_esn0_a
    label: Downlink Es/N0 at A (dB)
    dtype: raw
    default: None
    hide: ${ 'part' if downlink_esn0_a is None else 'none' }
-   id: downlink_esn0_b
    label: Downlink Es/N0 at B (dB)
    dtype: raw
    default: None
    hide: ${ 'part' if downlink_esn0_b is None else 'none' }
-   id: fading
    label: Fading
    dtype: enum
    default: paper
    options: [paper, fast, block]
    option_labels: [The scheme's default, Fast, Block]
    hide: ${ 'all' if model == 'Awgn' else 'none' }
-   id: doppler
    label: Doppler (Hz)
    dtype: raw
    default: None
    hide: ${ 'all' if model == 'Awgn' else 'part' if doppler is None else 'none' }
-   id: symbol_rate
    label: Symbol rate (Hz)
    dtype: real
    default: 1e6
    hide: ${ 'all' if model == 'Awgn' else 'part' if doppler is None else 'none' }
-   id: m
    label: Shape m
    dtype: real
    default: '2'
    hide: ${ 'none' if model == 'Nakagami' else 'all' }
-   id: correlation
    label: Antenna correlation
    dtype: real
    default: '0'
    hide: ${ 'all' if model == 'Awgn' else 'none' if correlation else 'part' }
-   id: k_factor
    label: K factor
    dtype: real
    default: '4'
    hide: ${ 'none' if model == 'Rician' else 'all' }
-   id: phase
    label: B's phase (deg)
    dtype: raw
    default: '0'
    hide: ${ 'none' if model in ('Awgn', 'Rician') else 'all' }
-   id: estimation_error
    label: Estimation error
    dtype: real
    default: '0'
    hide: ${ 'none' if estimation_error else 'part' }
-   id: precoding
    label: Precoding
    dtype: enum
    default: paper
    options: [paper, inversion, none]
    option_labels: [The scheme's default, Inversion, None]
    hide: ${ 'part' if precoding == 'paper' else 'none' }
-   id: power_limit
    label: Power limit (dB)
    dtype: real
    default: '20'
    hide: part

# Companion makes the model as you type, so the model's own checks turn the block red.
value: >-
    ${ getattr(pnc, str(model))(downlink_esn0=downlink_esn0, estimation_error=estimation_error,
    downlink_esn0_a=downlink_esn0_a, downlink_esn0_b=downlink_esn0_b,
    power_limit=power_limit, precoding=None if precoding == 'paper' else str(precoding),
    **dict([(str(snr_kind), snr), (str(snr_kind) + '_b', snr_b)]
    + [('fading', str(fading))] * (model != 'Awgn' and fading != 'paper')
    + [('correlation', correlation)] * (model != 'Awgn')
    + [('k_factor', k_factor)] * (model == 'Rician')
    + [('phase', phase)] * (model in ('Awgn', 'Rician'))
    + [('m', m)] * (model == 'Nakagami')
    + [('doppler', doppler), ('symbol_rate', symbol_rate)] * (model != 'Awgn'))) }

# The names are quoted, or Companion would rewrite any that a variable shares, such as esn0.
templates:
    imports: from gnuradio import pnc
    var_make: >-
        self.${id} = ${id} = pnc.${model}(**{'${snr_kind}': ${snr}, '${snr_kind}_b': ${snr_b},
        'downlink_esn0': ${downlink_esn0}, 'estimation_error': ${estimation_error},
        'downlink_esn0_a': ${downlink_esn0_a}, 'downlink_esn0_b': ${downlink_esn0_b},
        'power_limit': ${power_limit}${
        ", 'precoding': '%s'" % precoding if precoding != 'paper' else ''}${
        ", 'fading': '%s'" % fading if model != 'Awgn' and fading != 'paper' else ''}${
        ", 'correlation': " + correlation if model != 'Awgn' else ''}${
        ", 'k_factor': " + k_factor if model == 'Rician' else ''}${
        ", 'phase': " + phase if model in ('Awgn', 'Rician') else ''}${
        ", 'm': " + m if model == 'Nakagami' else ''}${
        ", 'doppler': " + doppler + ", 'symbol_rate': " + symbol_rate if model != 'Awgn' else ''}})
    callbacks:
    - >-
        self.set_${id}(pnc.${model}(**{'${snr_kind}': ${snr}, '${snr_kind}_b': ${snr_b},
        'downlink_esn0': ${downlink_esn0}, 'estimation_error': ${estimation_error},
        'downlink_esn0_a': ${downlink_esn0_a}, 'downlink_esn0_b': ${downlink_esn0_b},
        'power_limit': ${power_limit}${
        ", 'precoding': '%s'" % precoding if precoding != 'paper' else ''}${
        ", 'fading': '%s'" % fading if model != 'Awgn' and fading != 'paper' else ''}${
        ", 'correlation': " + correlation if model != 'Awgn' else ''}${
        ", 'k_factor': " + k_factor if model == 'Rician' else ''}${
        ", 'phase': " + phase if model in ('Awgn', 'Rician') else ''}${
        ", 'm': " + m if model == 'Nakagami' else ''}${
        ", 'doppler': " + doppler + ", 'symbol_rate': " + symbol_rate if model != 'Awgn' else ''}}))

documentation: |-
    What lies between the nodes and the relay. Give this block's ID to both Channel blocks. Its values can follow a slider while the flowgraph runs.

    SNR: one node's mean received energy over N0, for a message bit (Eb) or a symbol (Es).
    B's SNR: None for the same as A's.
    Downlink Es/N0: None gives each link the gain and noise of its uplink. That at A or at B holds for one link.
    Fading: fast draws a gain for each symbol, and block one for both directions of a round.
    Doppler: in place of Fading, the gains move through a round at up to this rate.
    Shape m: 1 is Rayleigh fading, and more fades less.
    Antenna correlation: of neighbouring antennas of the relay, from 0 to 1.
    K factor: the energy of the line of sight over that of the scattering, not in dB.
    B's phase: against A's, in degrees, or "random" in quotation marks.
    Estimation error: the variance of the error in the receivers' gains, over their mean energy.
    Precoding: whether the nodes undo their gains. A node that would have to raise its power by more than the limit stays silent.

file_format: 1
