//! SHA-1 (RFC 3174), which MariaDB stores passwords with.

const BLOCK_BYTES: usize = 64;

pub(super) fn sha1(message: &[u8]) -> Vec<u8> {
    let bit_length = (message.len() as u64 * 8).to_be_bytes();

    let mut padded = [message, &[0x80]].concat();
    let full_length = (padded.len() + bit_length.len()).next_multiple_of(BLOCK_BYTES);
    padded.resize(full_length - bit_length.len(), 0);
    padded.extend(bit_length);

    let mut state = [
        0x6745_2301,
        0xEFCD_AB89,
        0x98BA_DCFE,
        0x1032_5476,
        0xC3D2_E1F0,
    ];
    for block in padded.chunks(BLOCK_BYTES) {
        add_block(&mut state, block);
    }

    state.into_iter().flat_map(u32::to_be_bytes).collect()
}

/// The letters are those of the RFC.
#[allow(clippy::many_single_char_names)]
fn add_block(state: &mut [u32; 5], block: &[u8]) {
    let mut words: Vec<u32> = block
        .chunks(4)
        .map(|bytes| u32::from_be_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]))
        .collect();
    for t in 16..80 {
        words.push((words[t - 3] ^ words[t - 8] ^ words[t - 14] ^ words[t - 16]).rotate_left(1));
    }

    let [mut a, mut b, mut c, mut d, mut e] = *state;
    for (t, word) in words.into_iter().enumerate() {
        let (f, k) = match t {
            0..20 => ((b & c) | (!b & d), 0x5A82_7999),
            20..40 => (b ^ c ^ d, 0x6ED9_EBA1),
            40..60 => ((b & c) | (b & d) | (c & d), 0x8F1B_BCDC),
            _ => (b ^ c ^ d, 0xCA62_C1D6),
        };
        let terms = [f, e, word, k];
        let sum = terms.into_iter().fold(a.rotate_left(5), u32::wrapping_add);
        (a, b, c, d, e) = (sum, a, b.rotate_left(30), c, d);
    }

    for (total, part) in state.iter_mut().zip([a, b, c, d, e]) {
        *total = total.wrapping_add(part);
    }
}
