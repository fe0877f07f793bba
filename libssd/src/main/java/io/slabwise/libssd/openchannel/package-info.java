/**
 * Slabs on open-channel flash. {@link io.slabwise.libssd.openchannel.OpenChannelDevice} turns slab
 * operations into chunk commands, and a {@link
 * io.slabwise.libssd.openchannel.OpenChannelController} carries them to a drive or an emulator.
 * Internal.
 */
@NullMarked
package io.slabwise.libssd.openchannel;

import org.jspecify.annotations.NullMarked;
