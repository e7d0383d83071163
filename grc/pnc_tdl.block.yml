id: pnc_tdl
label: PNC Channel Model (TDL)
category: '[PNC]'
flags: [show_id, python]

parameters:
-   id: profile
    label: Profile
    dtype: string
    default: a
    options: [a, b, c, d, e]
-   id: delay_spread
    label: Delay spread (s)
    dtype: real
    default: 1e-7
-   id: doppler
    label: Doppler (Hz)
    dtype: real
    default: '0'
-   id: offset
    label: B's offset (s)
    dtype: real
    default: '0'
-   id: carriers
    label: Carriers
    dtype: int
    default: '600'
    hide: part
-   id: spacing
    label: Spacing (Hz)
    dtype: real
    default: 15e3
    hide: part
-   id: prefix
    label: Cyclic prefix
    dtype: real
    default: 9/128
    hide: part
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

value: >-
    ${ pnc.Tdl(profile=profile, delay_spread=delay_spread, doppler=doppler, offset=offset,
    carriers=carriers, spacing=spacing, prefix=prefix, downlink_esn0=downlink_esn0,
    downlink_esn0_a=downlink_esn0_a, downlink_esn0_b=downlink_esn0_b,
    estimation_error=estimation_error, power_limit=power_limit, precoding=None if precoding ==
    'paper' else str(precoding), **dict([(str(snr_kind), snr), (str(snr_kind) + '_b', snr_b)])) }

templates:
    imports: from gnuradio import pnc
    var_make: >-
        self.${id} = ${id} = pnc.Tdl(**{'${snr_kind}': ${snr}, '${snr_kind}_b': ${snr_b},
        'profile': ${profile}, 'delay_spread': ${delay_spread}, 'doppler': ${doppler},
        'offset': ${offset}, 'carriers': ${carriers}, 'spacing': ${spacing}, 'prefix': ${prefix},
        'downlink_esn0': ${downlink_esn0}, 'downlink_esn0_a': ${downlink_esn0_a},
        'downlink_esn0_b': ${downlink_esn0_b}, 'estimation_error': ${estimation_error},
        'power_limit': ${power_limit}, 'precoding': ${ None if precoding == 'paper' else
        repr(str(precoding)) }})
    callbacks:
    - >-
        self.set_${id}(pnc.Tdl(**{'${snr_kind}': ${snr}, '${snr_kind}_b': ${snr_b},
        'profile': ${profile}, 'delay_spread': ${delay_spread}, 'doppler': ${doppler},
        'offset': ${offset}, 'carriers': ${carriers}, 'spacing': ${spacing}, 'prefix': ${prefix},
        'downlink_esn0': ${downlink_esn0}, 'downlink_esn0_a': ${downlink_esn0_a},
        'downlink_esn0_b': ${downlink_esn0_b}, 'estimation_error': ${estimation_error},
        'power_limit': ${power_limit}, 'precoding': ${ None if precoding == 'paper' else
        repr(str(precoding)) }}))

documentation: |-
    Multipath by a tapped delay line of 3GPP TR 38.901. A scheme's symbols lie across the carriers of an OFDM grid, and then in time. Give this block's ID to both Channel blocks.

    Profile: d and e have a line of sight.
    Cyclic prefix: as a share of 1 / spacing. The last echo and the offset must fit into it.
    The other fields are those of the PNC Channel Model.

file_format: 1
