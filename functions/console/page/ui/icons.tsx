import type { JSX } from "preact";

const SHAPES = {
  key: "M8.2 7.8a3 3 0 1 1-4.3 4.3 3 3 0 0 1 4.3-4.3Zm0 0L13 3m-2 2 2 2",
  plus: "M8 3v10M3 8h10",
  close: "m4 4 8 8m0-8-8 8",
  check: "m3 8.5 3.5 3.5L13 4.5",
  copy: "M6 6h7.5v7.5H6ZM10 3.5v-1H2.5V10h1",
  more: "M3 7.5a.5.5 0 1 0 .01 0M8 7.5a.5.5 0 1 0 .01 0M13 7.5a.5.5 0 1 0 .01 0",
  warning: "M8 2 14.5 13.5h-13ZM8 6.5v3m0 2v.01",
  info: "M8 1.75a6.25 6.25 0 1 0 .01 0ZM8 7.5V11m0-6v.01",
  code: "M5 4.5 1.5 8 5 11.5m6-7L14.5 8 11 11.5",
  clock: "M8 1.75a6.25 6.25 0 1 0 .01 0ZM8 4.5V8l2.5 1.5",
  search: "M7 2.5a4.5 4.5 0 1 0 .01 0Zm3.3 7.8 3.2 3.2",
  filter: "M2.5 4h11m-9 4h7m-5 4h3",
  chart: "M2 13.5h12M4.5 11V8M8 11V3m3.5 8V6",
  shield: "M8 1.75 13 3.5V8c0 3-2 5-5 6.25C5 13 3 11 3 8V3.5ZM6 8l1.5 1.5L10 6.5",
  people: "M6 2.5a2.5 2.5 0 1 0 .01 0ZM1.5 13.5c0-4.5 9-4.5 9 0M11 3c2.5.5 2.5 3.5 0 4m1.5 3.5c1.3.6 2 1.6 2 3",
};

export type IconName = keyof typeof SHAPES;

export function Icon({ name }: { name: IconName }): JSX.Element {
  return (
    <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={SHAPES[name]} />
    </svg>
  );
}

export function Brand(): JSX.Element {
  return (
    <span class="brand">
      <span class="brand-mark">
        <Icon name="key" />
      </span>
      <span class="brand-name">Keyward</span>
    </span>
  );
}
