// What rp2350js 2.0.1 lacks or gets wrong, of what MicroPython and the firmware use.

const ROM_TABLE_POINTER = 0x14;
const ARM_SECURE_FUNCTION = 4;
const [PSM_FORCE_OFF, CORE_1] = [0x04, 1 << 24];
const GPIO_COPROCESSOR = { 0: 0x10, 4: 0x30, 8: 0x04 }; // SIO's OUT, OE and IN, by CRm
const [UART_INTERRUPT_MASK, UART_TRANSMIT_INTERRUPT] = [0x38, 1 << 5];
const [PUT, XOR, SET, CLEAR] = [0x00, 0x18, 0x08, 0x10]; // from OUT or OE

export function mendPeripherals(mcu) {
  mcu.clkSys = mcu.clkPeri = 150e6;
  mcu.watchdog.timer.frequency = 1e6; // only the RP2040 counts down twice a tick

  // Core 1 is never run. Let out of reset, its boot ROM would report to core 0.
  let forcedOff = 0;
  const power = mcu.peripherals[0x40018];
  const [read, write] = [power.readUint32.bind(power), power.writeUint32.bind(power)];
  power.readUint32 = (offset) => (offset === PSM_FORCE_OFF ? forcedOff : read(offset));
  power.writeUint32 = (offset, value) => {
    if (offset !== PSM_FORCE_OFF) return write(offset, value);
    if (forcedOff & ~value & CORE_1) mcu.sio.sioCore[0].rxFIFO.push(0);
    forcedOff = value;
  };

  // A UART sends at once, yet raises a transmit interrupt that cannot be cleared.
  for (const uart of mcu.uart) {
    const write = uart.writeUint32.bind(uart);
    uart.writeUint32 = (offset, value) =>
      write(offset, offset === UART_INTERRUPT_MASK ? value & ~UART_TRANSMIT_INTERRUPT : value);
  }
}

/** A function that runs one instruction of core 0, and returns its cycles. */
export function instructionRunner(mcu, onWaitForEvent) {
  const core = mcu.core[0];
  const { regs } = core;
  const { r } = regs;
  const inPlaceOfRom = new Map([
    [romFunction(mcu, "RE"), () => mcu.flash.fill(0xff, r[0], r[0] + r[1])],
    [romFunction(mcu, "RP"), () => program(mcu, r[0], r[1], r[2])],
  ]);

  function mended(pc, first) {
    if ((first & 0xff78) === 0x4478) return [2, () => (r[first & 7 | (first >> 4) & 8] += pc + 4)];
    if (first < 0xe800) return null;
    const second = mcu.readUint16(pc + 2);
    if ((first & 0xfff0) === 0xfb20) return [4, () => dualMultiply(r, first, second)];
    if ((first & 0xfb5f) === 0xf20f && !(second & 0x8000)) return [4, () => adr(r, pc, first, second)];
    if ((first & 0xfc00) === 0xec00 && !(second & 0x0f00)) return [4, () => gpio(mcu, r, first, second)];
    return null;
  }

  return () => {
    const pc = regs.pc & ~1;
    if (pc < 0x8000 && inPlaceOfRom.has(pc)) {
      inPlaceOfRom.get(pc)();
      regs.pc = regs.lr & ~1;
      return 1;
    }
    const first = mcu.readUint16(pc);
    if (first === 0xbf20) onWaitForEvent();
    const suspect = first >= 0xec00 || (first & 0xff78) === 0x4478;
    const found = suspect && mended(pc, first);
    if (!found) return core.executeInstruction();
    const state = regs.itState;
    if (!state || mcu.conditionPassed(regs, state >> 4)) found[1]();
    regs.itState = state & 7 ? (state & 0xe0) | ((state << 1) & 0x1f) : 0;
    regs.pc = pc + found[0];
    return 1;
  };
}

function romFunction(mcu, name) {
  let at = mcu.readUint16(ROM_TABLE_POINTER);
  const count = (flags) => flags.toString(2).replaceAll("0", "").length;
  while (mcu.readUint16(at) !== (name.charCodeAt(0) | (name.charCodeAt(1) << 8))) {
    at += 4 + 2 * count(mcu.readUint16(at + 2));
  }
  const before = count(mcu.readUint16(at + 2) & (ARM_SECURE_FUNCTION - 1));
  return mcu.readUint16(at + 4 + 2 * before) & ~1;
}

function program(mcu, offset, source, length) {
  for (let place = 0; place < length; place++) mcu.flash[offset + place] &= mcu.readUint8(source + place);
}

/** SMLAD and SMUAD, with or without the exchange of halves. */
function dualMultiply(r, first, second) {
  const [a, b] = [r[first & 15], r[second & 15]];
  const halves = [(b << 16) >> 16, b >> 16];
  if (second & 0x10) halves.reverse();
  const sum = second >> 12 === 15 ? 0 : r[second >> 12];
  r[(second >> 8) & 15] = sum + ((a << 16) >> 16) * halves[0] + (a >> 16) * halves[1];
}

function adr(r, pc, first, second) {
  const offset = ((first & 0x400) << 1) | ((second & 0x7000) >> 4) | (second & 0xff);
  r[(second >> 8) & 15] = ((pc + 4) & ~3) + (first & 0xa0 ? -offset : offset);
}

/** The GPIO coprocessor (RP2350 data sheet, section 3.6.1), for the pins below 32. */
function gpio(mcu, r, first, second) {
  const isPair = (first & 0xffe0) === 0xec40;
  const operation = isPair ? (second >> 4) & 15 : (first >> 5) & 7;
  const register = GPIO_COPROCESSOR[second & 15];
  const [low, high] = [second >> 12, first & 15];
  if (first & 0x10) {
    r[low] = register ? mcu.sio.readUint32(register, 0) : 0;
    if (isPair) r[high] = 0;
    return;
  }
  const write = (how, value) => register && mcu.sio.writeUint32(register + how, value >>> 0, 0);
  const how = [PUT, XOR, SET, CLEAR][operation & 3];
  if (operation < 4) return write(how, r[low]);
  if (operation >= 8) return r[high] || write(how, r[low]);
  const bit = r[low] < 32 ? 1 << r[low] : 0;
  if (how === PUT) return write(r[high] & 1 ? SET : CLEAR, bit);
  if (!isPair || r[high] & 1) write(how, bit);
}
