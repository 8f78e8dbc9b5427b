// What the server sends. frame.py describes the binary parts.
interface Key {
  name: string;
  help: string;
  value: string;
  least: number;
  most: number;
  words: string[];
  whole: boolean;
  choice: boolean;
  changes: boolean;
  scheduled: boolean;
}

type Course = [number, number | null][];

interface Scene {
  name: string;
  dimensions: number;
  marks: "arrows" | "dots" | "cells";
  periodic: number[];
  box: number[][] | null;
  goal: number[] | null;
  ground: number | null;
  obstacles: number[][];
  fences: number[][];
  extent: number[][];
  species: string[];
  properties: string[];
  fields: string[];
  keys: Key[];
  leads: boolean;
  warnings: string[];
  frames?: number;
  courses?: Record<string, Course>;
}

interface Header {
  step: number;
  frame?: number;
  playing: boolean;
  finished: boolean;
  verdict: string;
  rate: number;
  notice: [number, string];
  scene: Scene | null;
  values: Record<string, string>;
  counts: number[];
  shown: number[];
  steady: boolean;
  bounds: number[][];
  topSpeed: number;
  levels: number[] | null;
  ground: number[];
  measures: Record<string, number | null>;
}

interface Frame extends Header {
  agents: Uint8Array;
  velocityAt: number;
  levelAt: number;
  picture: Uint8Array;
}
