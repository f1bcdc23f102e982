export interface Distance {
  ahead: number;
  behind: number;
}
