//! Input that goes on arriving while the command is busy.

use std::io::{self, ErrorKind, Read};
use std::sync::mpsc::{Receiver, sync_channel};
use std::thread;

const PIECE: usize = 64 << 10;
const PIECES: usize = 256;

/// The room that a read needs to take all that may be waiting.
pub const MOST: usize = PIECE * PIECES;

/// A pipe holds little, so each read of it gives little. This gives all that has come since the
/// last read, and like a pipe waits only while that is nothing.
pub struct Ahead {
    pieces: Receiver<io::Result<Vec<u8>>>,
    /// What was received, and not given yet.
    next: Option<io::Result<Vec<u8>>>,
}

impl Ahead {
    pub fn start(mut input: impl Read + Send + 'static) -> io::Result<Self> {
        let (sender, pieces) = sync_channel(PIECES);
        thread::Builder::new().spawn(move || {
            let mut buffer = vec![0; PIECE];
            loop {
                let piece = match input.read(&mut buffer) {
                    Ok(0) => return,
                    Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                    outcome => outcome.map(|len| buffer[..len].to_vec()),
                };
                let has_failed = piece.is_err();
                if sender.send(piece).is_err() || has_failed {
                    return;
                }
            }
        })?;
        Ok(Self { pieces, next: None })
    }
}

impl Read for Ahead {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let mut len = 0;
        self.next = self.next.take().or_else(|| self.pieces.recv().ok());
        while let Some(Ok(piece)) = &mut self.next {
            let taken = piece.len().min(out.len() - len);
            out[len..][..taken].copy_from_slice(&piece[..taken]);
            len += taken;
            piece.drain(..taken);
            if !piece.is_empty() {
                return Ok(len);
            }
            self.next = self.pieces.try_recv().ok();
        }
        match self.next.take_if(|_| len == 0) {
            Some(Err(error)) => Err(error),
            _ => Ok(len),
        }
    }
}
